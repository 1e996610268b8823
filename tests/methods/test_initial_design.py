import numpy as np
import pytest

from nkoray.methods.initial_design import initial_design
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive

CUBE = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
RNG = np.random.default_rng(0)
HUDDLE = 0.2 + RNG.uniform(-0.02, 0.02, (25, 3))
LOWER_HALF = RNG.random((15, 3)) * [1, 1, 0.5]


def two_basins(params, rng):
    x = np.array(list(params.values()))
    return (
        -np.exp(-10 * np.sum((x - 0.2) ** 2))
        - 2 * np.exp(-10 * np.sum((x - 0.75) ** 2))
        + rng.normal(0, 0.02)
    )


def results_at(places):
    rng = np.random.default_rng(1)
    return [(params, two_basins(params, rng)) for params in (dict(zip(CUBE, x, strict=True)) for x in places)]


def started(results, method="aei", seed=0, budget=60):
    optimizer = StudyOptimizer(CUBE, budget, method=method, seed=seed)
    for params, value in results:
        optimizer.add_result(params, value)
    return optimizer


def design_after(places):
    return np.array([each.where for each in initial_design(started(results_at(places)).study, 30)])


def test_an_earlier_point_stands_in_only_for_a_place_near_it():
    whole = design_after([])
    assert len(design_after(HUDDLE)) == 29
    assert len(design_after(whole)) == len(design_after(RNG.random((300, 3)))) == 0
    left = design_after(RNG.random((300, 3)) * [1, 1, 0.3])
    assert (left[:, 2] > 0.3).all() and (left[:, 2] > 0.6).sum() == (whole[:, 2] > 0.6).sum()


@pytest.mark.parametrize("method", ["aei", "sko", "spo"])
def test_the_order_of_earlier_results_changes_nothing(method):
    results = results_at(np.vstack([LOWER_HALF, HUDDLE]))
    first, second = (
        drive(started(rows, method, budget=36), two_basins).result()
        for rows in (results, sorted(results, key=lambda row: row[1]))
    )
    assert first.history[list(CUBE)].equals(second.history[list(CUBE)]) and first.value == second.value
