"""What tells each baseline from its neighbours."""

import numpy as np
import pytest
from scipy.optimize import direct, minimize

from nkoray import InputError
from nkoray.optimizer import StudyOptimizer
from nkoray.problems import PROBLEMS
from tests.support.driving import drive, solve


def cube(dimension):
    return {f"x{axis + 1}": (0, 1) for axis in range(dimension)}


def bowl(params, rng=None):
    return sum((axis + 1) * (value - 0.4) ** 2 for axis, value in enumerate(params.values()))


def places(result, space):
    return result.history[list(space)].to_numpy()


def started_at(place, method, budget, seed=0):
    optimizer = StudyOptimizer(cube(len(place)), budget, method=method, seed=seed)
    params = dict(zip(cube(len(place)), place, strict=True))
    optimizer.add_result(params, bowl(params))
    return optimizer


def test_spsa_moves_every_coordinate_at_once_with_two_increments_a_step():
    result = drive(started_at([0.6] * 12, "spsa", 400), bowl).result()
    pairs = places(result, cube(12)).reshape(-1, 2, 12)[-100:]
    reach = 0.1 / np.arange(101, 201) ** 0.101
    assert np.abs(pairs[:, 0] - pairs[:, 1]) / 2 == pytest.approx(np.tile(reach, (12, 1)).T)


def test_spsas_first_move_is_its_step_and_it_stops_when_it_no_longer_moves():
    optimizer = drive(started_at([0.8], {"name": "spsa", "step": 0.05}, 5000), bowl)
    result = optimizer.result()
    assert places(result, cube(1))[2:4].mean() == pytest.approx(0.75)
    assert (result.stop_reason, result.params["x1"]) == ("converged", pytest.approx(0.4, abs=1e-5))


def test_the_first_phase_of_the_simplex_search_is_scipys_nelder_mead():
    seen = []

    def noted(x):
        seen.append(x.copy())
        return bowl(dict(enumerate(x)))

    simplex = [[0.47, 0.31], [0.57, 0.31], [0.47, 0.41]]
    minimize(noted, simplex[0], method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": 30})
    result = drive(started_at(simplex[0], {"name": "rss", "step": 0.1}, 30), bowl).result()
    assert places(result, cube(2)) == pytest.approx(np.array(seen))


def test_the_simplex_search_restarts_twice_with_half_the_step_and_a_gentler_shrink():
    method = {"name": "rss", "step": 0.2, "tolerance": 0.03}
    optimizer = StudyOptimizer(cube(1), 500, method=method)
    optimizer.add_result({"x1": 0.4}, 0.0)
    # Every other place is equally bad, so each iteration reflects, contracts and then shrinks.
    result = drive(optimizer, lambda params, _: float(params["x1"] != 0.4)).result()
    offsets = places(result, cube(1))[:, 0] - 0.4
    phases = np.split(offsets, np.flatnonzero(offsets == 0))[1:]
    assert [phase[1] for phase in phases] == pytest.approx([0.2, 0.1, 0.05])
    assert [phase[4] / phase[1] for phase in phases] == pytest.approx([0.5, 0.7, 0.9])
    assert (result.stop_reason, result.params) == ("converged", {"x1": 0.4})


def test_the_simplex_search_answers_with_the_best_of_its_phases():
    optimizer = StudyOptimizer(cube(1), 2000, method={"name": "rss", "tolerance": 1e-3})

    def worse_after_the_first_phase(params, _):
        later = bool(optimizer.study.memory.get("ends"))
        return 9 * (params["x1"] - 0.6) ** 2 + 0.01 if later else (params["x1"] - 0.4) ** 2

    result = drive(optimizer, worse_after_the_first_phase).result()
    assert result.history.x1.iloc[-1] == pytest.approx(0.6, abs=0.01)
    assert result.params["x1"] == pytest.approx(0.4, abs=0.002)


@pytest.mark.parametrize("locally_biased", [True, False])
def test_direct_visits_the_places_that_scipy_does(locally_biased):
    truth, seen = PROBLEMS["hartman3"].truth, []

    def noted(x):
        seen.append(x.copy())
        return truth(dict(zip(cube(3), x, strict=True))) - truth(dict.fromkeys(cube(3), 0.5))

    direct(noted, [(0, 1)] * 3, maxfun=200, locally_biased=locally_biased, len_tol=0, vol_tol=0)
    method = {"name": "direct", "locally_biased": locally_biased}
    result = solve(lambda params, _: truth(params), cube(3), 200, method)
    assert places(result, cube(3)).tolist() == np.array(seen[:200]).tolist()


def test_direct_past_its_limit_names_the_increments_that_fit():
    with pytest.raises(InputError, match="`increments: 3`"):
        StudyOptimizer({"x": (0, 1)}, 25_000, method="direct")
    StudyOptimizer({"x": (0, 1)}, 25_000, method={"name": "direct", "increments": 3})


def test_direct_hands_out_a_whole_iteration_at_once():
    optimizer = StudyOptimizer(cube(3), 100, method="direct")
    assert len(list(iter(optimizer.ask, None))) == 7


@pytest.mark.parametrize(("method", "most"), [("spsa", 2), ("rss", 1), ({"name": "rss", "increments": 4}, 4)])
def test_a_sequential_method_says_how_many_workers_it_can_use(method, most):
    assert StudyOptimizer(cube(2), 100, method=method).max_workers == most


def test_the_sweep_is_one_latin_hypercube_measured_twice_and_needs_no_result():
    optimizer = StudyOptimizer(cube(3), 300, method="lhs")
    asked = np.array([list(increment.params.values()) for increment in iter(optimizer.ask, None)])
    design, counts = np.unique(asked, axis=0, return_counts=True)
    assert set(counts) == {2}
    assert (np.arange(150) == np.sort((design * 150).astype(int), axis=0).T).all()
