"""Problems with constraints on noisy outputs, in one form for every solver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nkoray.problems import get_problem
from nkoray.streams import simulator_rng

FORMULAS = ["gramacy", "gardner2"]
SIMOPT = ["FACSIZE-1", "CONTAM-2", "SAN-2"]
FORMULA_BUDGET = 100
FIRST_STREAM = 3
JUDGING_REPLICATIONS = 20_000


@dataclass(frozen=True)
class Constrained:
    """A result is a list: the objective, and then the outputs that must be at most 0 in the mean."""

    bounds: np.ndarray
    budget: int
    simulate: Callable
    """Of a point, a seed, the first stream and the number of replications to average."""
    truth: Callable
    best: float
    known: tuple[str, ...] = ()
    """Constraints on the parameters x1, x2 and so on, which do not bind at the optimum."""


def constrained_problem(name):
    return _of_formulas(name) if name in FORMULAS else _of_simopt(name)


def _of_formulas(name):
    problem = get_problem(name)
    level = float(problem.constraints[0].split("<=")[1])

    def truth(point):
        params = dict(zip(problem.space, point, strict=True))
        return [problem.truth(params), *(each - level for each in problem.true_outputs(params).values())]

    def simulate(point, seed, stream, replications=1):
        noise = simulator_rng(seed, stream).normal(0, problem.noise_sd, (replications, 2)).mean(axis=0)
        return list(truth(point) + noise)

    bounds = np.array(list(problem.space.values()))
    return Constrained(bounds, FORMULA_BUDGET, simulate, truth, problem.minimum, problem.constraints[1:])


def _of_simopt(name):
    from benchmarks.performance import simopt_problems as library

    problem = library.boxed_problem(name)

    def truth(point):
        return library.mean_outputs(problem, point, library.JUDGING_STREAM, 0, JUDGING_REPLICATIONS)

    def simulate(point, seed, stream, replications=1):
        return library.mean_outputs(problem, point, FIRST_STREAM + seed, stream, replications)

    bounds = np.array([problem.lower_bounds, problem.upper_bounds]).T
    return Constrained(bounds, problem.factors["budget"], simulate, truth, library.BEST_FEASIBLE[name])
