"""The regret through each plug-in, beside its host's default search.

python -m benchmarks plugins [--seeds 5] [--solvers ...] [--redo ...] [--jobs 1]

Optuna runs real studies, one trial at a time. Tune's searcher and its default variant generator are called as its
controller calls them, with four trials out at once, but without a cluster.
"""

import time
from collections import deque

import numpy as np
import optuna
from ray import tune
from ray.tune.search.variant_generator import generate_variants

from benchmarks.common import SIX, geometric_mean, regret
from benchmarks.recorded import RecordedRuns
from nkoray.integrations.optuna import Sampler
from nkoray.integrations.tune import Searcher
from nkoray.problems import get_problem
from nkoray.space import Space
from nkoray.streams import simulator_rng

BUDGET, NOISE_SD, AT_ONCE = 100, 0.2, 4
RUNS = RecordedRuns(
    __file__, own=["optuna_nkoray", "tune_nkoray"], peers={"optuna_default": "optuna", "tune_default": "ray"}
)


def through_optuna(bounds, simulate, seed, with_nkoray):
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    sampler = Sampler(BUDGET, seed=seed) if with_nkoray else optuna.samplers.TPESampler(seed=seed)
    study = optuna.create_study(sampler=sampler)
    study.optimize(
        lambda trial: simulate(
            {name: trial.suggest_float(name, *bounds[name]) for name in bounds}, trial.number
        ),
        n_trials=BUDGET,
    )
    return study.best_params, study.best_value, sampler.result() if with_nkoray else None


def through_tune(bounds, simulate, seed, with_nkoray):
    space, tried = {name: tune.uniform(*ends) for name, ends in bounds.items()}, []
    if not with_nkoray:
        rng = np.random.default_rng(seed)
        configs = [next(generate_variants(space, random_state=rng))[1] for _ in range(BUDGET)]
        tried = [(config, simulate(config, number)) for number, config in enumerate(configs)]
        return *min(tried, key=lambda each: each[1]), None
    searcher, running = Searcher(BUDGET, seed=seed), deque()
    searcher.set_search_properties("loss", "min", space, num_samples=BUDGET)
    while True:
        number = len(tried) + len(running)
        if len(running) < AT_ONCE and isinstance(config := searcher.suggest(str(number)), dict):
            running.append((number, config))
        elif running:
            number, config = running.popleft()
            tried.append((config, simulate(config, number)))
            searcher.on_trial_complete(str(number), {"loss": tried[-1][1]})
        else:
            return *min(tried, key=lambda each: each[1]), searcher.result()


def run(solver, problem, seed):
    seed = seed * len(SIX) + SIX.index(problem)  # so that no two problems share their noise
    problem, (host, search) = get_problem(problem), solver.split("_")
    bounds = {name: (each.low, each.high) for name, each in Space(problem.space).parameters.items()}
    simulator, began = problem.simulator(NOISE_SD), time.process_time()
    through = through_optuna if host == "optuna" else through_tune
    luckiest, value, result = through(
        bounds,
        lambda params, number: simulator(params, simulator_rng(seed, number)),
        seed,
        search == "nkoray",
    )
    params, value = (result.params, result.value) if result else (luckiest, value)
    return {
        "regret": round(regret(problem, params), 5),
        "luckiest": round(regret(problem, luckiest), 5),
        "bias": round(value - problem.truth(params), 5),
        "covered": float(result.interval[0] <= problem.truth(params) <= result.interval[1])
        if result
        else np.nan,
        "ms_per_trial": round(1000 * (time.process_time() - began) / BUDGET, 1),
    }


def main():
    parser = RUNS.parser()
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    cases = [{"problem": name, "seed": seed} for seed in range(options.seeds) for name in SIX]
    table = RUNS.complete(run, cases, options)
    print("\nRegret, as a geometric mean over the seeds")
    print(table.pivot_table("regret", "problem", "solver", geometric_mean).loc[SIX].round(3).to_string())
    summary = {"regret": geometric_mean, "luckiest": geometric_mean, "bias": "mean", "covered": "mean"}
    print("\nOver all runs; `luckiest` is the regret of the trial that the host calls best")
    print(table.groupby("solver").agg(summary | {"ms_per_trial": "median"}).T.round(3).to_string())


if __name__ == "__main__":
    main()
