"""What holds of the default method on every seed. `tests/statistical/` has how near it comes."""

import math

import numpy as np
import pytest

from nkoray import Choice, InputError, Int, Optimizer
from nkoray.inference.holdout import spent_tail
from nkoray.optimizer import StudyOptimizer
from tests.support.cube import (
    BOTH,
    QUARTER,
    as_chains,
    bowl,
    cube,
    frozen,
    named,
    noisy,
    on_cube,
    place,
    rectangle,
    ridge,
    two_centres,
)
from tests.support.driving import drive, replay, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_the_value_rests_only_on_results_that_came_after_the_choice():
    result = on_cube(noisy(bowl, 0.1), 2, 100)
    last = result.history[-6:]
    assert (last["x0"] == result.params["x0"]).all() and result.value == pytest.approx(last["value"].mean())


def test_earlier_results_at_the_answer_do_not_count_either():
    result = solve(lambda p, rng: rng.normal(), {"n": Int(1, 4)}, 50, "auto")
    at_answer = result.history[result.history["n"] == result.params["n"]]
    assert len(at_answer) > 3 and result.value == pytest.approx(at_answer["value"][-3:].mean())


def test_a_chains_interval_is_that_of_its_fresh_time():
    result = as_chains(noisy(bowl, 0.3), 1, 200, variance=0.09)
    assert result.sd == pytest.approx(0.3 / math.sqrt(12), rel=0.5)


def test_without_noise_the_value_is_exact_and_no_replicate_is_wasted():
    result = on_cube(noisy(bowl, 0), 2, 60)
    assert result.value == bowl(place(result.params)) and result.sd < 1e-9
    assert result.history["point"].nunique() >= 56


@pytest.mark.parametrize("declared", [False, True])
def test_an_ignored_seed_is_noticed_and_not_repeated(declared):
    def simulate(x, rng):
        return frozen(x) if declared else (frozen(x), 0.01)

    result = on_cube(simulate, 2, 60, noise_variance=0.01 if declared else None)
    assert result.sd == pytest.approx(0.1) and "ignoring its seed" in result.notes[0]
    assert result.history["point"].nunique() >= 55


def test_repeats_that_agree_are_mentioned_even_if_no_noise_is_claimed():
    result = on_cube(lambda x, rng: frozen(x), 2, 40)
    assert result.value == frozen(place(result.params)) and "ignoring its seed" in result.notes[0]


@pytest.mark.parametrize(
    ("draw", "most"),
    [(lambda x, rng: rng.random() < 0.3, 1), (lambda x, rng: rng.poisson(2 * x[0]), math.inf)],
)
def test_events_and_counts_have_intervals_within_their_range(draw, most):
    low, high = on_cube(draw, 1, 60).interval
    assert 0 <= low < high <= most


@pytest.mark.parametrize("method", ["aei", "eqi", "akg"])
def test_events_overflow_no_criterion(method):
    result = on_cube(lambda x, rng: rng.random() < 0.02 + 0.5 * bowl(x), 2, 70, method=method)
    assert result.increments == 70 and math.isfinite(result.value)


def test_one_lucky_value_in_a_poor_region_is_not_the_answer():
    optimizer, rng = Optimizer({"x": (0, 1)}, 5), np.random.default_rng(0)
    for x in np.linspace(0, 1, 60):
        optimizer.add_result({"x": x}, 4 * (x - 0.2) ** 2 + rng.normal(0, 0.3))
    optimizer.add_result({"x": 0.71}, -1.0)
    assert optimizer.result().params["x"] == pytest.approx(0.2, abs=0.12)


def test_a_flag_that_has_always_repeated_is_not_taken_to_be_sure():
    optimizer = Optimizer(cube(1), 10, objective="cost", constraints=["late <= 0"])
    for x in np.linspace(0, 1, 41):
        for _ in range(3 if x > 0.85 or x == 0 else 1):
            optimizer.add_result(
                {"x0": x}, {"cost": x + 0.01, "late": 0.95 if x < 0.8 and x != 0.5 else -0.05}
            )
    result = optimizer.result()
    assert result.params["x0"] > 0.75 and result.feasibility == "undecided"


def test_many_workers_are_never_kept_waiting():
    optimizer, out, rng = Optimizer(cube(2), 400), [], np.random.default_rng(0)
    for asked in range(400):
        out.append(optimizer.ask())
        if asked >= 49:
            increment = out.pop(rng.integers(len(out)))
            optimizer.tell(increment, bowl(place(increment.params)) + rng.normal(0, 0.3))
    assert None not in out


def test_the_order_of_earlier_results_changes_nothing():
    rng = np.random.default_rng(0)
    rows = [(x, bowl(x) + rng.normal(0, 0.02)) for x in rng.random((40, 3))]
    as_made, best_first = (
        on_cube(noisy(bowl, 0.02), 3, 40, earlier=each) for each in (rows, sorted(rows, key=lambda r: r[1]))
    )
    assert as_made.params == best_first.params


def test_a_large_budget_read_early_is_a_small_one():
    small, large = (on_cube(noisy(bowl, 0.1), 2, budget, stop_after=150) for budget in (150, 200_000))
    assert large.provisional and large.history[:100].equals(small.history[:100])


def test_a_mixture_is_never_left():
    result = on_cube(noisy(bowl, 0.01), 5, 60, constraints=[" + ".join(cube(5)) + " == 1"])
    assert result.history[list(cube(5))].sum(axis=1).to_numpy() == pytest.approx(1)


def test_points_share_streams_in_blocks_and_the_answer_has_fresh_ones():
    history = on_cube(noisy(bowl, 0.3), 3, 150, common_random_numbers=True).history
    assert history["stream"][-9:].min() > history["stream"][:-9].max()
    assert not history.duplicated(["point", "stream"]).any() and history["stream"].nunique() < 100


@pytest.mark.parametrize("sign", [1, -1])
def test_the_gain_is_paired_on_common_streams(sign):
    baseline, direction = np.array([0.9, 0.1]), "minimize" if sign > 0 else "maximize"
    settings = {"baseline": named(baseline), "direction": direction, "common_random_numbers": True}
    result = on_cube(lambda x, rng: sign * (bowl(x) + 0.3 * rng.normal()), 2, 80, **settings)
    assert result.gain.interval == pytest.approx((bowl(baseline) - bowl(place(result.params)),) * 2)


def test_counts_that_agree_on_every_common_stream_do_not_make_a_gain_exact():
    result = on_cube(lambda x, rng: rng.poisson(3), 1, 60, baseline={"x0": 0.5}, common_random_numbers=True)
    assert (
        result.params == result.baseline or result.gain.interval[0] < -0.01 < 0.01 < result.gain.interval[1]
    )


def test_a_cost_without_noise_needs_no_second_look_at_the_baseline():
    def simulate(x, rng):
        return rectangle(x, rng) | {"cost": x.sum()}

    result = on_cube(simulate, 2, 200, baseline=named([0.9, 0.9]), **QUARTER)
    assert (result.history[-50:]["x0"] != 0.9).all()
    assert result.gain.interval == pytest.approx((1.8 - result.value,) * 2)


def test_a_front_holds_the_answer_with_its_own_figures_and_no_other_row_beats_another():
    result = on_cube(two_centres, 2, 40, **BOTH)
    is_answer = (result.front["x0"] == result.params["x0"]) & (result.front["x1"] == result.params["x1"])
    (own,), others = result.front[is_answer].to_dict("records"), result.front[~is_answer]
    assert (own["near"], (own["far_low"], own["far_high"])) == (result.value, result.outputs["far"].interval)
    assert (
        len(others) > 5 and others["near"].is_monotonic_increasing and others["far"].is_monotonic_increasing
    )


def test_a_front_takes_no_tolerance():
    with pytest.raises(InputError, match="tolerance needs one objective"):
        Optimizer(cube(2), 50, tolerance=0.1, **BOTH)


@pytest.mark.parametrize(
    ("simulate", "dimension", "budget", "goal"),
    [
        (rectangle, 2, 50, QUARTER | {"baseline": {"x0": 0.8, "x1": 0.8}, "common_random_numbers": True}),
        (rectangle, 2, 50, {"targets": {"cost": 1.2, "area": 0.3}, "tolerance": 0.01}),
        (two_centres, 2, 50, BOTH),
        (lambda x, rng: math.nan if x[0] > 0.6 else bowl(x) + rng.normal(0, 0.1), 2, 50, {}),
        (noisy(ridge, 0.1), 3, 170, {}),  # which takes a trust region
        (noisy(ridge, 0.1), 3, 170, {"common_random_numbers": True}),
    ],
)
def test_every_study_resumes_as_the_same_study_and_extends(simulate, dimension, budget, goal):
    def run(budget, journal):
        optimizer = replay(StudyOptimizer(cube(dimension), budget, **goal), journal)
        return drive(optimizer, lambda params, rng: simulate(place(params), rng), journal=journal).result()

    journal = []
    whole = run(budget, journal)
    for share in (0.7, 0.96):
        assert run(budget, journal[: int(share * len(journal))]).to_dict() == whole.to_dict()
    longer = run(budget + 20, journal)
    assert longer.increments == budget + 20 or longer.stop_reason == "converged"


@pytest.mark.parametrize(
    "space", [{"kind": Choice(["a", "broken"])}, {"kind": Choice(["a", "b", "broken"]), "n": Int(1, 2)}]
)
def test_failures_count_towards_the_most_increments_at_a_point(space):
    def simulate(params, rng):
        return math.nan if params["kind"] == "broken" else rng.normal()

    result = solve(simulate, space, 100, "auto", max_increments_per_point=3)
    assert result.history["point"].value_counts().max() <= 4 and result.stop_reason == "exhausted"


def test_a_front_without_noise_has_no_more_rows_than_any_other():
    result = on_cube(lambda x, rng: {"near": x[0], "far": x[0] ** 0.5}, 1, 90, **BOTH)
    assert 30 < len(result.front) <= 60 and result.params["x0"] in result.front["x0"].tolist()


@pytest.mark.filterwarnings("error")
def test_a_front_with_the_most_outputs_raises_no_warning():
    def simulate(x, rng):
        return two_centres(x, rng) | {f"o{index}": index + rng.normal() for index in range(198)}

    assert on_cube(simulate, 2, 12, **BOTH).front.shape[1] == 2 + 3 * 200


def test_without_fresh_results_nothing_is_claimed():
    result = on_cube(rectangle, 2, 200, stop_after=60, baseline=named([0.9, 0.9]), **QUARTER)
    assert result.feasibility == "undecided" and result.gain.interval == (-math.inf, math.inf)


def test_each_extension_makes_the_next_proof_stricter():
    journal, tails = [], []
    for budget in (40, 42, 80):
        optimizer = replay(StudyOptimizer(cube(2), budget, **QUARTER), journal)
        drive(optimizer, lambda params, rng: rectangle(place(params), rng), journal=journal)
        tails.append(spent_tail(optimizer.study.memory["attempts"]))
    assert 0.025 >= tails[0] >= tails[1] > tails[2]
