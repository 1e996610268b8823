import math

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist

from nkoray import Choice, InputError, Int, Real
from nkoray.space import Space
from nkoray.space.design import filling_design


def alike(count, parameter=(0, 1)):
    return {f"x{index}": parameter for index in range(count)}


def total(count, term="x{}"):
    return " + ".join(term.format(index) for index in range(count))


def values(space, places):
    return np.array([list(space.decode(place).values()) for place in places])


REGIONS = {
    "half": (alike(2), ["x0 + x1 <= 1"], lambda x: x.sum(1) <= 1),
    "mixture": (alike(10), [total(10) + " == 1"], lambda x: abs(x.sum(1) - 1) < 1e-14),
    "logarithmic mixture": (
        alike(4, Real(1e-4, 1, log=True)),
        [total(4) + " == 1"],
        lambda x: abs(x.sum(1) - 1) < 1e-13,
    ),
    "two equalities": (
        alike(4),
        [total(4) + " == 1", "x0 == 2 * x1"],
        lambda x: abs(x.sum(1) - 1) + abs(x[:, 0] - 2 * x[:, 1]) < 1e-13,
    ),
    "whole shares": (alike(8, Int(0, 100)), [total(8) + " == 100"], lambda x: x.sum(1) == 100),
    "stepped shares": (
        alike(6, Real(0, 1, step=0.05)),
        [total(6) + " == 1"],
        lambda x: np.rint(20 * x).sum(1) == 20,
    ),
    "coins": (
        alike(4, Int(0, 99)),
        ["3*x0 + 5*x1 + 7*x2 + 11*x3 == 500"],
        lambda x: x @ [3, 5, 7, 11] == 500,
    ),
    "whole and real": (
        {"n": Int(0, 10), "x": (0, 3), "y": (0, 1)},
        ["n + x + y == 9.5"],
        lambda x: abs(x.sum(1) - 9.5) < 1e-12,
    ),
    "tiny ball": (
        alike(5),
        [total(5, "(x{} - 0.3)^2") + " <= 1e-4"],
        lambda x: ((x - 0.3) ** 2).sum(1) <= 1e-4,
    ),
    "thin slab": (alike(3), ["0.9999 <= x0 + x1 <= 1.0001"], lambda x: abs(x[:, 0] + x[:, 1] - 1) <= 1e-4),
    "in order": (alike(8), [" < ".join(alike(8))], lambda x: (np.diff(x) > 0).all(1)),
    "islands": (alike(2, (0, 6)), ["sin(x0) * sin(x1) <= -0.95"], lambda x: np.sin(x).prod(1) <= -0.95),
    "function": (alike(7), [lambda params: sum(params.values()) <= 1], lambda x: x.sum(1) <= 1),
}


@pytest.mark.parametrize("name", REGIONS)
def test_samples_designs_and_repairs_give_many_settings_that_all_hold(name):
    parameters, constraints, holds = REGIONS[name]
    space, rng = Space(parameters, constraints), np.random.default_rng(0)
    sampled = space.sample(200, rng)
    nudged = sampled + rng.normal(0, 0.1, sampled.shape)
    for places in (
        sampled,
        filling_design(space, 30, rng),
        space.repair(nudged),
        space.repair(nudged, sampled),
    ):
        assert holds(values(space, places)).all()
        assert len(np.unique(places, axis=0)) > 0.7 * len(places)
        assert np.array_equal(space.repair(places), places)


@pytest.mark.parametrize(("sign", "parts"), [("==", 10), ("<=", 11)])
def test_a_simplex_in_ten_dimensions_is_sampled_evenly(sign, parts):
    places = Space(alike(10), [f"{total(10)} {sign} 1"]).sample(500, np.random.default_rng(0))
    assert stats.kstest(places.ravel(), stats.beta(1, parts - 1).cdf).statistic < 0.03


def test_a_tiny_ball_is_filled_and_not_only_its_surface():
    space = Space(*REGIONS["tiny ball"][:2])
    radii = np.linalg.norm(space.sample(500, np.random.default_rng(0)) - 0.3, axis=1) / 0.01
    assert stats.kstest(radii**5, "uniform").statistic < 0.08


def test_a_design_is_wider_spread_than_a_sample_and_visits_every_part():
    space, rng = Space(*REGIONS["mixture"][:2]), np.random.default_rng(0)
    by_chance = np.median([pdist(space.sample(50, rng)).min() for _ in range(9)])
    assert pdist(filling_design(space, 50, rng)).min() > 1.5 * by_chance
    islands = Space(*REGIONS["islands"][:2])
    assert set(filling_design(islands, 4, rng)[:, 0] > 0.5) == {False, True}


def test_a_repair_is_the_nearest_allowed_place():
    mixture = Space(alike(3), [total(3) + " == 1"])
    assert mixture.repair(np.array([0.9, 0.5, 0.05])) == pytest.approx([0.7, 0.3, 0])
    disc = Space(alike(3), ["x0^2 + x1^2 <= 0.25"])
    assert disc.repair(np.array([0.6, 0.8, 0.9])) == pytest.approx([0.3, 0.4, 0.9], abs=1e-6)


def test_a_function_draws_a_place_back_towards_its_anchor():
    space = Space(alike(2), [lambda params: params["x0"] <= 0.5])
    assert space.repair(np.array([0.9, 0.9]), np.array([0.1, 0.1])) == pytest.approx([0.5, 0.5], abs=0.005)


def test_a_small_box_counts_only_its_allowed_settings():
    space = Space(alike(3, Int(0, 10)) | {"c": Choice(["a", "b"])}, [total(3) + " == 10"])
    assert space.size == 2 * math.comb(12, 2)
    assert len(filling_design(space, 500, np.random.default_rng(0))) == space.size


def test_a_lone_whole_solution_is_found_in_a_huge_box():
    space = Space(alike(3, Int(0, 900)), ["1000003*x0 + 1009*x1 + x2 == 123460640"])
    assert values(space, space.sample(2, np.random.default_rng(0))).tolist() == [[123, 456, 167]] * 2


def test_a_guess_leads_to_a_region_that_chance_would_miss():
    def near(params):
        return math.dist(params.values(), (0.21, 0.83, 0.4)) < 1e-3

    with pytest.raises(InputError, match="give it as start"):
        Space(alike(3), [near])
    space = Space(alike(3), [near], guesses=[{"x0": 0.21, "x1": 0.83, "x2": 0.4}])
    assert np.ptp(space.sample(200, np.random.default_rng(0)), axis=0).min() > 1.5e-3


@pytest.mark.parametrize("parameter", [(0, 10), Int(0, 10)])
def test_an_empty_region_is_blamed_on_the_constraints_that_conflict(parameter):
    with pytest.raises(InputError, match=r"meets 'x0 \+ x1 <= 3' and 'x1 >= x2 \+ 4' together\."):
        Space(alike(3, parameter), ["x0 <= 9", "x0 + x1 <= 3", "x2 <= 8", "x1 >= x2 + 4"])
