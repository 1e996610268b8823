"""Two noisy objectives: the true hypervolume that the reported front loses, beside GPSampler and qLogNEHVI.

    python -m benchmarks fronts [--solvers auto gp-sampler botorch] [--redo [SOLVER ...]] [--jobs N]

The noise's SD is 5% of each objective's range. The reference points and the greatest hypervolumes are those of
Daulton, Balandat and Bakshy (2021). A reported front is judged by the true values at its settings.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.common import geometric_mean
from benchmarks.goals import peers
from benchmarks.recorded import RecordedRuns
from nkoray import Optimizer
from nkoray.gp.blas import one_thread

RUNS = {"auto": 20, "gp-sampler": 6, "botorch": 3}
FIRST_SEED = 1000


@dataclass(frozen=True)
class TwoObjectives:
    truth: Callable
    dimension: int
    budget: int
    noise_sd: tuple[float, float]
    reference: tuple[float, float]
    greatest: float


def branin_currin(x):
    u, v, (a, b) = 15 * x[0] - 5, 15 * x[1], x
    valley = v - 5.1 * u**2 / (4 * math.pi**2) + 5 * u / math.pi - 6
    ratio = (2300 * a**3 + 1900 * a**2 + 2092 * a + 60) / (100 * a**3 + 500 * a**2 + 4 * a + 20)
    damping = 1 - math.exp(-0.5 / max(b, 1e-9))
    return np.array([valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(u) + 10, damping * ratio])


def dtlz2(x):
    angle = 0.5 * math.pi * x[0]
    return (1 + ((x[1:] - 0.5) ** 2).sum()) * np.array([math.cos(angle), math.sin(angle)])


PROBLEMS = {
    "Branin-Currin": TwoObjectives(branin_currin, 2, 60, (15.4, 0.63), (18, 6), 59.3601),
    "DTLZ2": TwoObjectives(dtlz2, 6, 100, (0.1125, 0.1125), (1.1, 1.1), 0.424602),
}


def hypervolume(values, reference):
    volume, ceiling = 0.0, reference[1]
    for first, second in sorted(map(tuple, values)):
        if first < reference[0] and second < ceiling:
            volume, ceiling = volume + (reference[0] - first) * (ceiling - second), second
    return volume


def auto(simulate, dimension, budget, seed):
    space = {f"x{axis}": (0, 1) for axis in range(dimension)}
    optimizer = Optimizer(space, budget, objective=dict.fromkeys("ab", "minimize"), seed=seed)
    while (increment := optimizer.ask()) is not None:
        outputs = simulate(np.array(list(increment.params.values())))
        optimizer.tell(increment, dict(zip("ab", outputs, strict=True)))
    return optimizer.result().front[list(space)].to_numpy()


def run(solver, problem, seed):
    problem, rng = PROBLEMS[problem], np.random.default_rng(seed)
    study = (
        (lambda x: list(problem.truth(x) + rng.normal(0, problem.noise_sd))),
        problem.dimension,
        problem.budget,
    )
    with one_thread():
        if solver == "auto":
            front = auto(*study, seed)
        elif solver == "botorch":
            front = peers.qlognehvi(*study, problem.reference, seed)
        else:
            front = peers.gp_sampler(*study, 2, seed)
    lost = problem.greatest - hypervolume(map(problem.truth, front), problem.reference)
    return {"lost": float(f"{lost:.5g}"), "rows": len(front)}


def main():
    recorded = RecordedRuns(__file__, own=["auto"], peers={"gp-sampler": "optuna", "botorch": "botorch"})
    cases = {
        solver: [{"problem": name, "seed": FIRST_SEED + index} for name in PROBLEMS for index in range(count)]
        for solver, count in RUNS.items()
    }
    runs = recorded.complete(run, cases, recorded.parser().parse_args())
    table = runs.groupby(["problem", "solver"]).lost.agg(["count", geometric_mean, "min", "max"])
    print(table.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
