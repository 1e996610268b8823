import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.goals.binding_problems import PROBLEMS


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_least_cost_is_the_one_on_record(name):
    problem = PROBLEMS[name]
    low, high = np.array(problem.bounds).T

    def truth(unit):
        return np.array(problem.truth(*(low + unit * (high - low))))

    fits = [
        minimize(
            lambda unit: truth(unit)[0] / problem.best,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints={"type": "ineq", "fun": lambda unit: problem.limit - truth(unit)[1:]},
            options={"ftol": 1e-10},
        )
        for start in np.random.default_rng(0).uniform(0, 0.6, (12, len(low)))
    ]
    least = min(fit.fun for fit in fits if truth(fit.x)[1:].max() <= problem.limit + 1e-6)
    assert least == pytest.approx(1, abs=1e-4)
