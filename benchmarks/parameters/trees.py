"""The regret on trees of conditional parameters: with `when`, without it, and by Optuna's TPE.

python -m benchmarks trees [--seeds 20] [--solvers ...] [--redo ...] [--jobs 1]

`jenatton` is the function of Jenatton et al. 2017, with four leaves. The others are drawn anew for each seed: each leaf
is a bowl in its own parameters, in one of its branch and in one that all share, and its least value is from 0 to 0.5.
"""

import itertools
from dataclasses import replace

import numpy as np
import optuna

from benchmarks.common import REGRET_FLOOR, drive, geometric_mean
from benchmarks.recorded import RecordedRuns
from nkoray import Choice, Real
from nkoray.optimizer import StudyOptimizer
from nkoray.streams import simulator_rng

BUDGET, NOISE_SD = 120, 0.05
RUNS = RecordedRuns(__file__, own=["when", "flat"], peers={"optuna_tpe": "optuna"})


def jenatton(rng):
    def regret(ask):
        first = ask("x1")
        leaf = 2 * first + ask(f"x{2 + first}")
        return ask(f"x{4 + leaf}") ** 2 + 0.1 * leaf + ask(f"r{8 + first}")

    space = {"x1": Choice([0, 1])}
    for first in (0, 1):
        space[f"x{2 + first}"] = Choice([0, 1], when=f"x1 == {first}")
        space[f"r{8 + first}"] = Real(0, 1, when=f"x1 == {first}")
        for second in (0, 1):
            space[f"x{4 + 2 * first + second}"] = Real(0, 1, when=f"x{2 + first} == {second}")
    return space, regret


def drawn(branches, leaves, own):
    def draw(rng):
        space, bowls = {"branch": Choice(range(branches)), "shared": Real(0, 1)}, {}
        floors = rng.permutation(np.linspace(0, 0.5, branches * leaves))
        for floor, (b, leaf) in zip(floors, itertools.product(range(branches), range(leaves)), strict=True):
            space[f"leaf{b}"] = Choice(range(leaves), when=f"branch == {b}")
            space[f"x{b}"] = Real(0, 1, when=f"branch == {b}")
            names = [f"x{b}_{leaf}_{each}" for each in range(own)]
            space |= dict.fromkeys(names, Real(0, 1, when=f"leaf{b} == {leaf}"))
            names += [f"x{b}", "shared"]
            bowls[b, leaf] = floor, names, rng.uniform(0.1, 0.9, own + 2), rng.uniform(0.5, 3, own + 2)

        def regret(ask):
            floor, names, centre, steepness = bowls[(b := ask("branch")), ask(f"leaf{b}")]
            return floor + float(steepness @ (np.array([ask(name) for name in names]) - centre) ** 2)

        return space, regret

    return draw


TREES = {"jenatton": jenatton, "four_rules": drawn(4, 1, 2), "two_levels": drawn(3, 2, 1)}


def by_tpe(space, regret, seed):
    def objective(trial):
        def ask(name):
            if isinstance(each := space[name], Choice):
                return trial.suggest_categorical(name, each.choices)
            return trial.suggest_float(name, each.low, each.high)

        return regret(ask) + simulator_rng(seed, trial.number).normal(0, NOISE_SD)

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=BUDGET)
    return study.best_params


def run(solver, tree, seed):
    space, regret = TREES[tree](np.random.default_rng(seed))
    if solver == "optuna_tpe":
        answer = by_tpe(space, regret, seed)
    else:
        space = {name: each if solver == "when" else replace(each, when=None) for name, each in space.items()}
        optimizer = StudyOptimizer(space, BUDGET, seed=seed)
        drive(optimizer, lambda params, rng: regret(params.__getitem__) + rng.normal(0, NOISE_SD), seed)
        answer = optimizer.result().params
    return {"regret": round(max(regret(answer.__getitem__), REGRET_FLOOR), 5)}


def main():
    parser = RUNS.parser()
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    table = RUNS.complete(run, [{"tree": t, "seed": s} for s in range(options.seeds) for t in TREES], options)
    for summary in (geometric_mean, "mean"):
        print(f"\nRegret over the seeds: {getattr(summary, '__name__', summary)}")
        print(table.pivot_table("regret", "tree", "solver", summary, margins=True).iloc[:, :-1].round(4))


if __name__ == "__main__":
    main()
