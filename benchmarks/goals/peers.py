"""Optuna's GPSampler and BoTorch on several noisy outputs, all of which are to be low.

`simulate` takes a point of the unit cube. It returns the objectives, and then the outputs that must be at most 0.
Neither peer is told the noise.
"""

import warnings

import numpy as np
from scipy.stats import qmc

SAFE = 0.95  # the probability of being feasible that BoTorch's answer must have


def gp_sampler(simulate, dimension, budget, objectives, seed):
    """The places of the trials that Optuna names as best. If it saw none feasible, that of the least violation."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.GPSampler(seed=seed)
    study, seen = optuna.create_study(directions=["minimize"] * objectives, sampler=sampler), []
    for _ in range(budget):
        trial = study.ask()
        place = np.array([trial.suggest_float(f"x{axis}", 0, 1) for axis in range(dimension)])
        outputs = simulate(place)
        for index, value in enumerate(outputs[objectives:]):
            trial.set_constraint(str(index), value)
        study.tell(trial, outputs[:objectives])
        seen.append((np.maximum(outputs[objectives:], 0).sum(), place))
    return [seen[trial.number][1] for trial in study.best_trials] or [min(seen, key=lambda each: each[0])[1]]


def qlognei(simulate, dimension, budget, seed):
    """The measured place with the least mean, among those that are probably feasible or else the likeliest."""
    import torch
    from botorch.acquisition import qLogNoisyExpectedImprovement
    from botorch.acquisition.objective import GenericMCObjective

    def acquisition(model, x):
        limits = [lambda y, index=index: -y[..., index] for index in range(1, model.num_outputs)]
        objective = GenericMCObjective(lambda y, X=None: y[..., 0])
        return qLogNoisyExpectedImprovement(model, x, _draws(), objective=objective, constraints=limits)

    x, posterior = _botorch_search(simulate, dimension, budget, acquisition, seed)
    chance = torch.special.ndtr(posterior.mean / posterior.variance.sqrt())[:, 1:].prod(dim=1)
    safe = chance >= min(SAFE, chance.max())
    return x[safe][posterior.mean[safe, 0].argmax()].numpy()


def qlognehvi(simulate, dimension, budget, reference, seed):
    """The measured places that none dominates by the model's means. It is told the reference point."""
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.utils.multi_objective import is_non_dominated

    def acquisition(model, x):
        negated = [-each for each in reference]
        return qLogNoisyExpectedHypervolumeImprovement(model, negated, x, _draws(), prune_baseline=True)

    x, posterior = _botorch_search(simulate, dimension, budget, acquisition, seed)
    return list(x[is_non_dominated(posterior.mean)].numpy())


def _draws():
    import torch
    from botorch.sampling import SobolQMCNormalSampler

    return SobolQMCNormalSampler(torch.Size([128]))


def _botorch_search(simulate, dimension, budget, acquisition, seed):
    """The places measured, and the posterior there of the negated outputs. The model is refitted at every step."""
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

    torch.manual_seed(seed)
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")
    places = list(qmc.Sobol(dimension, seed=seed).random(2 * dimension + 2))
    results, cube = (
        [simulate(place) for place in places],
        torch.tensor([[0.0] * dimension, [1.0] * dimension]),
    )
    while True:
        x, y = torch.tensor(np.array(places)), -torch.tensor(np.array(results))
        model = SingleTaskGP(x, y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        if len(places) == budget:
            with torch.no_grad():
                return x, model.posterior(x)
        best, _ = optimize_acqf(acquisition(model, x), cube.double(), q=1, num_restarts=4, raw_samples=256)
        places.append(best[0].numpy())
        results.append(simulate(places[-1]))
