"""Studies that invite a wrong answer or a wrong claim, each with variations."""

import math

import numpy as np
import pytest

from nkoray import Choice, Int
from tests.support.chance import assert_usually, often, usually
from tests.support.cube import as_chains, bowl, named, noisy, on_cube, place
from tests.support.driving import solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def has_note(result, words):
    return any(words in note for note in result.notes)


def assert_seldom(is_wrong):
    """For a claim that may be wrong in a few studies of a hundred. One in three fails."""
    assert_usually(lambda seed: not is_wrong(seed), right=0.93, wrong=0.67)


@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize("width", [0.05, 0.1])
@usually
def test_a_yield_that_is_zero_nearly_everywhere_does_not_end_at_a_dead_design(common, width, seed):
    def chance(x):
        return 0.999 * math.exp(-((math.hypot(x[0] - x[1], 0.5 * (x[2] - 0.5)) / width) ** 4)) * (x[0] > 0.3)

    def simulate(x, rng):
        return {"power": x[0] + rng.normal(0, 0.01), "yield": np.mean(rng.random(20) < chance(x))}

    goal = {
        "objective": "power",
        "constraints": ["yield >= 0.9"],
        "baseline": named([0.8, 0.8 + 0.6 * width, 0.5]),
    }
    result = on_cube(simulate, 3, 200, common_random_numbers=common, seed=seed, **goal)
    assert chance(place(result.params)) >= 0.9


@pytest.mark.parametrize("steps", [1, 10])
def test_a_chains_running_share_of_a_rare_event_is_not_confirmed_for_being_zero(steps):
    def simulate(x, rng):
        return {"stock": 7 * x[0], "out": np.mean(rng.exponential(size=steps) > 7 * x[0])}

    def is_wrong(seed):
        result = as_chains(simulate, 1, 100, objective="stock", constraints=["out <= 0.002"], seed=seed)
        return result.feasibility == "confirmed" and math.exp(-7 * result.params["x0"]) > 0.002

    assert_seldom(is_wrong)


@pytest.mark.parametrize(("cut", "sign"), [(2.0, 1), (3.0, 1), (2.0, -1)])
def test_runs_that_fail_for_being_bad_confirm_nothing(cut, sign):
    def simulate(x, rng):
        wait = rng.exponential(2.2 - 2 * x[0])
        return {"cost": x[0], "wait": sign * wait if wait < cut else math.nan}

    def is_wrong(seed):
        limit = "wait <= 1.2" if sign > 0 else "wait >= -1.2"
        result = on_cube(simulate, 1, 200, objective="cost", constraints=[limit], seed=seed)
        return result.params["x0"] < 0.5 and (
            result.feasibility == "confirmed" or not has_note(result, "failed")
        )

    assert_seldom(is_wrong)


@often
def test_runs_that_fail_anywhere_get_a_note_and_do_not_prevent_a_proof(seed):
    def simulate(x, rng):
        return {
            "cost": x[0],
            "wait": math.nan if rng.random() < 0.2 else 2.2 - 2 * x[0] + rng.normal(0, 0.05),
        }

    result = on_cube(simulate, 1, 150, objective="cost", constraints=["wait <= 1.2"], seed=seed)
    assert result.feasibility == "confirmed" and 0.5 < result.params["x0"] < 0.56
    at_answer = result.history[result.history["x0"] == result.params["x0"]]
    assert has_note(result, "failed") == at_answer["error"].notna().any()


@pytest.mark.parametrize("outliers", ["keep", "drop"])
@pytest.mark.parametrize("lines", [["one", "two"], ["a", "b", "c", "two"]])
@usually
def test_a_dear_choice_that_alone_meets_the_limit_is_no_penalty(lines, outliers, seed):
    def simulate(p, rng):
        service = (0.9 if p["line"] == "two" else 0.8) + 0.1 * p["x"] + rng.normal(0, 0.005)
        return {
            "cost": 1000 * (p["line"] == "two") + p["x"] + p["y"] + rng.normal(0, 0.02),
            "service": service,
        }

    space, goal = {"x": (0, 1), "y": (0, 1), "line": Choice(lines)}, {"constraints": ["service >= 0.93"]}
    result = solve(simulate, space, 80, "auto", objective="cost", outliers=outliers, seed=seed, **goal)
    assert result.params["line"] == "two" and result.params["x"] >= 0.3 and not has_note(result, "penalties")


@usually
def test_nor_is_a_jump_beyond_which_the_target_lies(seed):
    def mean(x):
        return 1000 + 100 * x[0] if x[0] > 0.6 else 10 + 10 * x[0] + x[1]

    result = on_cube(
        lambda x, rng: {"k": mean(x) + rng.normal(0, 0.1)}, 2, 80, targets={"k": 1080}, seed=seed
    )
    assert mean(place(result.params)) == pytest.approx(1080, abs=5)


@pytest.mark.parametrize("half_width", [0.005, 0.0005])
@usually
def test_a_band_too_narrow_to_prove_still_gets_its_cheapest_design(half_width, seed):
    def simulate(x, rng):
        return {"cost": x[0] + 3 * x[1] + rng.normal(0, 0.05), "m": x.sum() + rng.normal(0, 0.03)}

    band = [f"{1 - half_width} <= m <= {1 + half_width}"]
    result = on_cube(simulate, 2, 150, objective="cost", constraints=band, seed=seed)
    assert place(result.params) @ [1, 3] < 1.15 and sum(result.params.values()) == pytest.approx(1, abs=0.02)
    assert has_note(result, "too narrow to prove")


@pytest.mark.parametrize(("centre", "radius"), [((0.8, 0.2), 0.15), ((0.1, 0.55), 0.1)])
def test_flat_ground_is_no_evidence_of_convergence(centre, radius):
    def well(x):
        return min(0.0, ((x - centre) ** 2).sum() / radius**2 - 1)

    assert_seldom(
        lambda seed: (
            well(place(on_cube(noisy(well, 0.02), 2, 1000, tolerance=0.05, seed=seed).params)) > -0.95
        )
    )


@pytest.mark.parametrize("common", [False, True])
def test_stale_results_at_the_baseline_make_no_gain(common):
    def is_wrong(seed):
        rng, today = np.random.default_rng(seed), np.array([0.3, 0.65])
        earlier = [(today, 0.1 + rng.normal(0, 0.03)) for _ in range(30)]
        settings = {
            "baseline": named(today),
            "earlier": earlier,
            "common_random_numbers": common,
            "seed": seed,
        }
        result = on_cube(noisy(bowl, 0.03), 2, 100, **settings)
        return result.gain.interval[0] > 0 or not has_note(result, "higher than the simulator gives now")

    assert_seldom(is_wrong)


@usually
def test_earlier_results_that_agree_get_no_note(seed):
    rng, today = np.random.default_rng(seed), np.array([0.6, 0.6])
    earlier = [(today, bowl(today) + rng.normal(0, 0.03)) for _ in range(30)]
    assert on_cube(noisy(bowl, 0.03), 2, 60, baseline=named(today), earlier=earlier, seed=seed).notes == ()


@pytest.mark.parametrize(("marker", "sd"), [(-1.0, 0.02), (-999.0, 0.02), (-1.0, 0.0)])
@usually
def test_markers_of_failure_among_earlier_results_are_not_the_answer(marker, sd, seed):
    def simulate(x, rng):
        return math.nan if x[0] > 0.7 else bowl(x) + rng.normal(0, sd)

    rng = np.random.default_rng(seed)
    earlier = [(x, marker if x[0] > 0.7 else simulate(x, rng)) for x in rng.random((60, 2))]
    result = on_cube(simulate, 2, 80, earlier=earlier, seed=seed)
    assert (
        bowl(place(result.params)) < 0.003 and result.value > -0.1 and has_note(result, "markers of failure")
    )


@pytest.mark.parametrize(
    ("mean", "sd"),
    [
        (
            lambda x: 0.02 + 0.88 / (1 + math.exp(-40 * (x[0] - 0.7))) + 0.03 * (x[0] - 0.6) ** 2,
            lambda mean: 0.005,
        ),
        (lambda x: 0.02 + 0.9 * (x[0] > 0.7) + 0.03 * (x[0] - 0.6) ** 2, lambda mean: 0.005),
        (lambda x: 0.1 * 10 ** (12 * bowl(x)), lambda mean: 0.05 * mean),
    ],
    ids=["a wall", "a step", "many decades"],
)
@usually
def test_a_steep_response_is_not_taken_for_rare_results(mean, sd, seed):
    result = on_cube(lambda x, rng: rng.normal(mean(x), sd(mean(x))), 1, 100, seed=seed)
    assert np.ptp(result.interval) < 0.015 and result.notes == ()


@pytest.mark.parametrize(("limit", "budget"), [(0.01, 400), (0.02, 200)])
@often
def test_a_rare_event_that_the_budget_cannot_bound_is_still_kept_rare(limit, budget, seed):
    def simulate(x, rng):
        return {"cost": 5 * x[0], "bad": rng.normal() > 5 * x[0]}

    result = on_cube(simulate, 1, budget, objective="cost", constraints=[f"bad <= {limit}"], seed=seed)
    (requirement,), at_answer = result.requirements, (result.history["x0"] == result.params["x0"]).sum()
    assert (
        0.5 * math.erfc(5 * result.params["x0"] / math.sqrt(2)) <= limit
        and requirement.verdict == "undecided"
    )
    assert requirement.needed + at_answer > 3 / limit  # the rule of three


@usually
def test_a_fronts_bands_hold(seed):
    def means(p):
        offset = {"a": 0.0, "b": 0.2}[p["kind"]] + 0.02 * p["n"]
        return {
            "f": (p["x"] - 0.2) ** 2 + p["y"] ** 2 + offset,
            "g": (p["x"] - 0.8) ** 2 + math.sin(3 * p["y"]) - offset,
        }

    space = {"x": (0, 1), "y": (0, 1), "n": Int(1, 6), "kind": Choice(["a", "b"])}
    goal = {"objective": {"f": "minimize", "g": "minimize"}}
    result = solve(
        lambda p, rng: {k: rng.normal(m, 0.05) for k, m in means(p).items()},
        space,
        120,
        "auto",
        seed=seed,
        **goal,
    )
    rows = result.front.to_dict("records")
    assert (
        np.mean([row[f"{k}_low"] <= m <= row[f"{k}_high"] for row in rows for k, m in means(row).items()])
        > 0.9
    )


@pytest.mark.parametrize("target", [1.0, (1.0, 0.1)])
def test_a_target_with_a_wide_interval_is_not_confirmed(target):
    def simulate(x, rng):
        return {"k": 0.7 * x[0] + rng.normal(0, 0.8)}

    assert_seldom(
        lambda seed: (
            on_cube(simulate, 1, 40, targets={"k": target}, seed=seed).targets[0].verdict == "confirmed"
        )
    )


@pytest.mark.parametrize(
    ("sd", "target", "verdict"),
    [(0, 0.4, "confirmed"), (0.01, (0.4, 0.02), "confirmed"), (0.01, 1.2, "violated")],
)
@usually
def test_a_target_that_is_hit_or_out_of_reach_has_its_verdict(sd, target, verdict, seed):
    result = on_cube(
        lambda x, rng: {"k": x[0] ** 2 + rng.normal(0, sd)}, 1, 60, targets={"k": target}, seed=seed
    )
    assert [each.verdict for each in result.targets] == [verdict]


@often
def test_a_near_miss_steps_back_and_is_proved(seed):
    calls = iter(range(10**6))

    def simulate(x, rng):  # The search sees a load that is a little too low, as if its model erred.
        return {"cost": -x[0], "load": x[0] - 0.03 * (next(calls) < 210) + rng.normal(0, 0.02)}

    result = on_cube(simulate, 1, 300, objective="cost", constraints=["load <= 0.6"], seed=seed)
    assert result.feasibility == "confirmed" and 0.5 < result.params["x0"] <= 0.6


@often
def test_a_clear_pass_gives_the_rest_to_the_search(seed):
    def simulate(params, rng):
        return {
            "cost": params["servers"] + (params["x"] - 0.4) ** 2,
            "wait": rng.normal(12 / params["servers"], 0.3),
        }

    space, goal = {"servers": Int(1, 9), "x": (0, 1)}, {"objective": "cost", "constraints": ["wait <= 3.3"]}
    result = solve(simulate, space, 300, "auto", seed=seed, **goal)
    assert result.params["servers"] == 4 and result.feasibility == "confirmed"
    assert result.history["point"].value_counts().max() < 60  # of the 90 that were kept for a proof
