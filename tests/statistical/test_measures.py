"""Whole studies of tails, ratios, scenarios, cheap levels and chains, on the benchmarks' problems at small budgets."""

import numpy as np
from scipy import stats

from benchmarks.common import holds, solved
from benchmarks.noise import chains
from benchmarks.requirements import call_centre
from nkoray import Samples
from tests.support.chance import assert_covers, often, usually

SPACE = {"x": (0, 1), "y": (0, 1)}


@usually
def test_the_least_cvar_is_not_at_the_least_mean(seed):
    def simulate(params, rng):
        return 4 * (params["x"] - 0.2) ** 2 + (params["y"] - 0.5) ** 2 + (1.1 - params["x"]) * rng.normal()

    best = 0.2 + stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1 / 8
    assert abs(solved(simulate, SPACE, 400, seed, objective="cvar(value, 0.9)").params["x"] - best) < 0.15


@usually
def test_a_requirement_on_all_callers_is_met_for_all_callers(seed):
    form = call_centre.FORMS[seed % 2]
    result = solved(call_centre.day, call_centre.SPACE, 200, seed, objective="agents", constraints=[form])
    assert call_centre.true_share(tuple(result.params.values())) <= call_centre.SHARE and result.value <= 28


@usually
def test_a_narrow_yield_is_followed_along_its_edges(seed):
    def simulate(params, rng):
        gain = Samples(rng.normal(20 * params["x"] + 4 * params["y"], 0.1, 20))
        return {"cost": params["y"], "gain": gain, "bias": Samples(rng.normal(10 * params["y"], 0.1, 20))}

    result = solved(
        simulate,
        SPACE,
        150,
        seed,
        objective="cost",
        constraints=["prob(9.6 <= gain <= 10.4 and bias > 3) >= 0.9"],
    )
    assert result.feasibility == "confirmed" and 0.312 < result.params["y"] < 0.35
    assert result.outputs.keys() == {"cost", "gain", "bias", result.requirements[0].output}


@often
def test_a_limit_may_be_stated_against_the_baseline(seed):
    def simulate(params, rng):
        return {
            "cost": params["x"] + params["y"] + rng.normal(0, 0.02),
            "time": 3 - params["x"] + rng.normal(0, 0.05),
        }

    goal = {
        "objective": "cost",
        "constraints": ["time <= 1.05 * baseline(time)"],
        "baseline": {"x": 0.8, "y": 0.5},
    }
    result = solved(simulate, SPACE, 200, seed, **goal)
    assert result.feasibility == "confirmed" and 0.69 <= result.params["x"] < 0.79


@usually
def test_a_table_of_days_is_searched_for_their_mean(seed):
    def simulate(params, rng):
        return (
            (params["x"] - params["demand"]) ** 2
            + params["y"] ** 2
            + 5 * params["demand"]
            + rng.normal(0, 0.02)
        )

    days = [{"demand": each} for each in np.linspace(0, 1, 300) ** 2]
    assert abs(solved(simulate, SPACE, 240, seed, scenarios=days).params["x"] - 1 / 3) < 0.08


@usually
def test_a_cheap_level_finds_what_a_few_dear_runs_cannot(seed):
    def simulate(params, rng):
        bowl = (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2
        return (bowl if params["fine"] else 2 * bowl + 1) + rng.normal(0, 0.03)

    levels = {"rough": {"fine": False, "relative_cost": 0.05}, "full": {"fine": True}}
    answer = solved(simulate, SPACE, 24, seed, fidelities=levels).params
    assert np.hypot(answer["x"] - 0.3, answer["y"] - 0.6) < 0.08


def test_intervals_hold_on_chains_that_remember_or_start_far_off():
    kinds = [chains.series(0.98), chains.series(0.96, start=-8.0)]

    def is_right(seed):
        result = chains.solve(kinds[seed % 2][0], seed)
        return holds(result.interval, chains.bowl(result.params))

    assert_covers(is_right)
