"""BoTorch beside the default method: in four rounds of 20 workers, and with a cheap level at a twentieth of the cost.

    python -m benchmarks batch_peers [--solvers auto botorch] [--redo]

The problems are those of `rounds` and `fidelities`, at sizes that BoTorch can run. In rounds it takes batches by
qLogNEI. With levels it takes batches of eight by max-value entropy over cost. It answers by its model's least mean
among the measured places.
"""

import warnings

import numpy as np
from scipy.stats import qmc

from benchmarks.budgets import fidelities, rounds
from benchmarks.common import geometric_mean, regret
from benchmarks.recorded import RecordedRuns
from nkoray.problems import get_problem

BUDGET, WORKERS, BATCH, CANDIDATES = 80, 20, 8, 1024
CASES = {
    solver: [
        {"kind": kind, "name": name, "seed": seed}
        for seed in range(seeds)
        for name in fidelities.NAMES[:2]
        for kind in ("levels", "rounds")
    ]
    for solver, seeds in {"auto": 20, "botorch": 2}.items()
}


def fitted(x, y, levels):
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.models import SingleTaskGP, SingleTaskMultiFidelityGP
    from gpytorch.mlls import ExactMarginalLogLikelihood

    x, y = torch.tensor(np.array(x)), -torch.tensor(np.array(y))[:, None]
    model = (
        SingleTaskMultiFidelityGP(x, y, data_fidelities=[x.shape[1] - 1]) if levels else SingleTaskGP(x, y)
    )
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
    return model, x


def at_the_truth(places):
    places = places.clone()
    places[..., -1] = 1.0
    return places


def next_batch(model, x, levels):
    import torch
    from botorch.acquisition import InverseCostWeightedUtility, qLogNoisyExpectedImprovement
    from botorch.acquisition.max_value_entropy_search import qMultiFidelityLowerBoundMaxValueEntropy
    from botorch.models import AffineFidelityCostModel
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler

    size = x.shape[1]
    if not levels:
        criterion = qLogNoisyExpectedImprovement(model, x, SobolQMCNormalSampler(torch.Size([128])))
        cube = torch.tensor([[0.0] * size, [1.0] * size]).double()
        return optimize_acqf(criterion, cube, WORKERS, num_restarts=2, raw_samples=128, sequential=True)[
            0
        ].numpy()
    best = at_the_truth(x)[model.posterior(at_the_truth(x)).mean.argmax()]
    places = (
        torch.cat([torch.rand(CANDIDATES, size), best + 0.08 * torch.randn(CANDIDATES, size)])
        .clamp(0, 1)
        .double()
    )
    places[:, -1] = (torch.rand(len(places)) < 0.5).double()
    cost = AffineFidelityCostModel({size - 1: 1 - fidelities.COST}, fixed_cost=fidelities.COST)
    criterion = qMultiFidelityLowerBoundMaxValueEntropy(
        model, at_the_truth(places), cost_aware_utility=InverseCostWeightedUtility(cost), project=at_the_truth
    )
    with torch.no_grad():
        return places[criterion(places[:, None]).argsort(descending=True)[:BATCH]].numpy()


def botorch(name, levels, seed):
    import torch

    torch.manual_seed(seed)
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")
    problem, rng = get_problem(name), np.random.default_rng(seed)
    size, simulate = len(problem.space), fidelities.simulator(problem, "biased")
    left, batch = BUDGET, qmc.Sobol(size, seed=seed).random(WORKERS)
    if levels:
        design = qmc.Sobol(size, seed=seed).random(12 * size)
        left, batch = 10 * size, np.column_stack([design, np.arange(len(design)) < 2 * size])
    x, y = [], []
    while True:
        for place in batch:
            is_fine = not levels or bool(place[-1])
            if left > 0:
                left -= 1 if is_fine else fidelities.COST
                x.append(place)
                y.append(simulate(dict(zip(problem.space, place, strict=False)) | {"fine": is_fine}, rng))
        model, places = fitted(x, y, levels)
        if left <= 0:
            best = places[model.posterior(at_the_truth(places) if levels else places).mean.argmax()]
            return regret(problem, dict(zip(problem.space, best.tolist(), strict=False)))
        batch = next_batch(model, places, levels)


def run(solver, kind, name, seed):
    if solver == "botorch":
        return {"regret": botorch(name, kind == "levels", seed)}
    found = (
        fidelities.one(name, "biased", 10, seed)
        if kind == "levels"
        else rounds.run(name, BUDGET, WORKERS, seed)[0]
    )
    return {"regret": found}


if __name__ == "__main__":
    runs = RecordedRuns(__file__, own=["auto"], peers={"botorch": "botorch"})
    print(
        runs.complete(run, CASES, runs.parser().parse_args())
        .groupby(["kind", "solver"])
        .regret.agg(geometric_mean)
    )
