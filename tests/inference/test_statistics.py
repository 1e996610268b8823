"""Claims about measures at one setting, against values from elsewhere."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from nkoray import Optimizer, Samples
from nkoray.inference.pooled import Pooled
from nkoray.space.constraints.expression import Node
from nkoray.study import Observations, VarianceLaw
from nkoray.study.measures.statistics import OrderStatistic

FIXED = {"x": (1, 1)}


def measured(simulate, budget, **arguments):
    """With nothing to vary, every increment measures the one setting."""
    optimizer = Optimizer(FIXED, budget, **arguments)
    while increment := optimizer.ask():
        if (outcome := simulate(increment)) is None:
            optimizer.fail(increment)
        else:
            optimizer.tell(increment, outcome)
    return optimizer.result()


def of_values(values, objective, **arguments):
    return measured(lambda increment: values[increment.id], len(values), objective=objective, **arguments)


@pytest.mark.parametrize(("runs", "rank"), [(59, 1), (93, 2), (124, 3), (153, 4)])
def test_a_95_95_statement_takes_the_runs_of_wilks(runs, rank):
    def upper(count):
        observations = Observations(VarianceLaw())
        observations.grow(1)
        for value in range(count):
            observations.add(0, float(value))
        pool = Pooled(observations, observations.results(0), None, tail=0.05)
        return OrderStatistic(Node("name", value="y"), p=0.95).interval(pool).high

    assert upper(runs) == runs - rank
    assert upper(runs - 1) == (math.inf if rank == 1 else runs - rank)


@pytest.mark.parametrize("events", [0, 3, 40])
def test_a_probability_has_clopper_and_pearsons_interval(events):
    result = of_values([9.0] * events + [1.0] * (40 - events), "prob(value >= 9)")
    assert result.value == pytest.approx(events / 40)
    assert result.interval == pytest.approx(stats.binomtest(events, 40).proportion_ci(), abs=1e-9)


def test_each_statistic_has_its_textbook_value():
    values = np.random.default_rng(0).gamma(2, size=200).tolist()
    ordered = np.sort(values)
    assert of_values(values, "quantile(value, 0.9)").value == ordered[179]
    assert of_values(values, "cvar(value, 0.9)").value == pytest.approx(ordered[180:].mean())
    assert of_values(values, "cvar(value, 0.1)", direction="maximize").value == pytest.approx(
        ordered[:20].mean()
    )
    assert of_values(values, "-cvar(value, 0.1)").value == pytest.approx(-ordered[:20].mean())
    assert of_values(values, "sd(value)").value == pytest.approx(np.std(values, ddof=1))
    assert of_values(values, "mean(value ** 2) + x").value == pytest.approx(np.mean(np.square(values)) + 1)


def test_a_tail_that_too_few_runs_have_seen_is_open():
    values = np.random.default_rng(0).normal(size=20).tolist()
    assert of_values(values, "quantile(value, 0.95)").interval[1] == math.inf
    assert of_values(values, "cvar(value, 0.95)").interval[1] == math.inf


def test_the_wrong_tail_of_a_cvar_gets_a_note():
    result = of_values(list(map(float, range(30))), "cvar(value, 0.9)", direction="maximize")
    assert any("For the worst 10%, write 0.1" in note for note in result.notes)


def test_a_ratio_is_of_means_and_keeps_their_correlation():
    rng = np.random.default_rng(0)
    calls = rng.normal(100, 15, 80)
    late = 0.3 * calls + rng.normal(0, 1, 80)
    result = of_values([{"late": a, "calls": b} for a, b in zip(late, calls, strict=True)], "late / calls")
    ratio = late.mean() / calls.mean()
    half = stats.t.ppf(0.975, 79) * stats.sem(late - ratio * calls) / calls.mean()
    assert result.value == pytest.approx(ratio)
    assert 0.9 * half < (result.interval[1] - result.interval[0]) / 2 < 2 * half


def test_a_ratio_is_open_where_its_denominator_is():
    runs = [{"late": 1.0 + run % 3, "calls": 9.0 + run} for run in range(20)]
    assert of_values(runs, "late / quantile(calls, 0.99)").interval[0] == -math.inf


def test_a_marker_among_earlier_results_does_not_make_a_flag_look_exact():
    optimizer = Optimizer({"x": (0, 1)}, 40, objective="cost", constraints=["works >= 0.99"])
    optimizer.add_result({"x": 0.5}, {"cost": 9.0, "works": 2.0})
    while increment := optimizer.ask():
        optimizer.tell(
            increment,
            {
                "cost": np.random.default_rng(increment.id).normal() - increment.params["x"],
                "works": float(increment.params["x"] > 0.2),
            },
        )
    assert optimizer.result().feasibility == "undecided"


def test_a_yield_of_0_at_every_repeat_does_not_make_a_simulator_exact():
    optimizer = Optimizer({"x": (0, 1)}, 40, objective="cost", constraints=["prob(gain > 9) >= 0.5"])
    while increment := optimizer.ask():
        x = increment.params["x"]
        optimizer.tell(increment, {"cost": x, "gain": x + np.random.default_rng(increment.id).normal(0, 0.1)})
    assert not any("no noise" in note for note in optimizer.result().notes)


def test_a_warm_up_is_left_out_and_not_taken_for_rare_events():
    optimizer, totals, counts = Optimizer({"x": (0, 1)}, 150), Counter(), Counter()
    while increment := optimizer.ask():
        point, noise = increment.point, np.random.default_rng(increment.id).normal(0, 0.1)
        counts[point] += 1
        totals[point] += (increment.params["x"] - 0.5) ** 2 + noise + 20 * (counts[point] == 1)
        optimizer.tell(increment, totals[point] / counts[point], chain=point)
    result = optimizer.result()
    assert -1 < result.interval[0] < result.interval[1] < 1
    assert any("to warm up" in note for note in result.notes) and not any(
        "outliers" in note for note in result.notes
    )


def test_chains_that_never_go_on_cannot_show_a_warm_up_and_a_note_says_so():
    optimizer = Optimizer(FIXED, 30)
    while increment := optimizer.ask():
        optimizer.tell(increment, np.random.default_rng(increment.id).normal(), chain=increment.id)
    assert any("for a warm-up to show" in note for note in optimizer.result().notes)


def test_samples_are_pooled_so_a_busy_day_counts_for_more():
    days = [{"wait": Samples([10.0] * 90)}, {"wait": Samples([0.0] * 10)}, {"wait": Samples([])}] * 10
    assert of_values(days, "wait").value == pytest.approx(9)
    assert of_values(days, "prob(wait > 5)").value == pytest.approx(0.9)
    assert of_values(days, "quantile(wait, 0.2)").value == 10


def test_copies_of_one_value_prove_no_more_than_that_value():
    draws = np.random.default_rng(0).normal(size=(12, 500))

    def most(days):
        return of_values([{"wait": Samples(day)} for day in days], "prob(wait > 9)").interval[1]

    assert most(np.repeat(draws[:, :1], 500, axis=1)) >= stats.binomtest(0, 12).proportion_ci().high
    assert most(draws) < 0.01


def test_a_run_that_failed_may_have_missed_the_limit_unless_failures_are_counted():
    values = [None if run % 10 == 0 else 1.0 + run % 7 for run in range(200)]
    assert of_values(values, "prob(value > 9)").interval[1] > 0.1
    counting = of_values(values, "prob(value > 9)", constraints=["prob(failed) <= 0.2"])
    assert counting.interval[1] < 0.03 and counting.feasibility == "confirmed"
    assert counting.outputs["prob(failed)"].value == pytest.approx(0.1)
    assert of_values(values, "prob(failed or value > 6)").value == pytest.approx(
        np.mean([each is None or each > 6 for each in values])
    )


def test_a_cvar_allows_for_the_runs_that_failed_being_its_worst():
    values = stats.norm.ppf(np.random.default_rng(0).permutation(np.arange(0.5, 2000) / 2000))
    lost = [None if value > 1.75 else value for value in values]
    lost.append(3.8)  # Without it the results would end at a ceiling, and the interval be open.
    assert (
        stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1 < of_values(lost, "cvar(value, 0.9)").interval[1] < math.inf
    )


def in_scenarios(objective, **arguments):
    def simulate(increment):
        return increment.params["level"] + np.random.default_rng(increment.stream).normal()

    scenarios = {"normal": {"level": 0, "scenario_weight": 3}, "peak": {"level": 100}}
    return measured(simulate, 120, objective=objective, scenarios=scenarios, **arguments)


def test_scenarios_are_strata_so_their_differences_are_no_noise():
    result = in_scenarios("value")
    runs = result.history.groupby("scenario").value
    assert result.value == pytest.approx(runs.mean() @ [0.75, 0.25])
    assert result.sd == pytest.approx(np.linalg.norm(runs.sem() * [0.75, 0.25]))
    assert result.by_scenario.value.tolist() == pytest.approx(runs.mean().tolist())


def test_the_worst_scenario_is_worst_for_what_is_asked():
    assert in_scenarios("worst(value)").value == pytest.approx(100, abs=1)
    assert in_scenarios("worst(value)", direction="maximize").value == pytest.approx(0, abs=1)
    band = in_scenarios("value", constraints=["50 <= worst(value) <= 200"])
    assert [each.verdict for each in band.requirements] == ["violated", "confirmed"]


def test_a_proof_that_the_budget_cannot_give_is_named_with_its_runs():
    result = of_values([1.0 + run for run in range(100)], None, constraints=["quantile(value, 0.99) <= 1000"])
    runs = math.ceil(math.log(0.02) / math.log(0.99))
    assert result.feasibility == "undecided" and any(
        f"takes {runs} fresh runs" in note for note in result.notes
    )
