import numpy as np
import pytest

from benchmarks.budgets.time_budget import run
from nkoray.coordinator.time_budget.planner import Planner
from nkoray.optimizer import MAX_BUDGET, StudyOptimizer
from nkoray.study.run_times import RunTimes
from tests.support.studies import SPACE, bowl

DEADLINE = 1000.0


def timed(method, median, workers=lambda now: 1, budget=MAX_BUDGET):
    optimizer, rng = StudyOptimizer(SPACE, budget, method=method), np.random.default_rng(0)
    ended, _ = run(
        optimizer, bowl, lambda each: median(each.params) * rng.lognormal(0, 0.3), workers, DEADLINE
    )
    return optimizer, ended


@pytest.mark.parametrize("method", ["auto", "eqi", "spo", "rss", "spsa", "direct", "lhs", "random"])
def test_every_method_uses_its_time_and_ends_with_a_final_answer(method):
    optimizer, ended = timed(method, lambda params: 20)
    result = optimizer.result()
    assert 0.9 * DEADLINE <= ended <= DEADLINE and optimizer.budget == result.increments > 40
    assert (result.stop_reason, result.provisional) == ("time_budget", False)


def test_an_answer_where_increments_are_slowest_is_still_confirmed():
    optimizer, ended = timed("auto", lambda p: 40 / 100 ** np.hypot(p["x"] - 0.3, p["y"] - 0.6))
    assert ended >= 0.9 * DEADLINE and not optimizer.result().provisional


def test_time_is_kept_for_fixing_the_answer_where_decisions_outlast_increments():
    optimizer, rng, now = StudyOptimizer(SPACE, MAX_BUDGET), np.random.default_rng(0), 0.0
    planner = Planner(optimizer, DEADLINE, lambda pace: optimizer.pace(*pace))
    while now < DEADLINE:
        planner.update(now, 1)
        was_confirming = optimizer.phase == "confirm"
        if (increment := optimizer.ask()) is None:
            break
        if optimizer.take_plans():
            planner.decision_times.append(100 if optimizer.phase == "confirm" and not was_confirming else 25)
            now += planner.decision_times[-1]
        if (now := now + 0.1) < DEADLINE:
            optimizer.tell(increment, bowl(increment.params, rng))
            planner.run_times.add(increment.point, 0.1)
    planner.finish()
    assert now > 0.9 * DEADLINE and not optimizer.result().provisional


def test_once_the_search_is_closed_what_it_had_planned_waits_for_the_confirmation():
    optimizer, rng = StudyOptimizer(SPACE, MAX_BUDGET), np.random.default_rng(0)
    optimizer.pace(1000, False)
    while optimizer.study.outstanding < 2 or optimizer.phase != "search":
        increment = optimizer.ask()
        optimizer.tell(increment, bowl(increment.params, rng))
    planned = optimizer.study.planned
    optimizer.pace(planned + 3, True)
    handed_out = list(iter(optimizer.ask, None))
    assert [each.id for each in handed_out[:4]] == [planned, planned + 1, planned + 2, int(optimizer.spent)]
    optimizer.tell(handed_out[0], 0.0)
    assert optimizer.is_confirmed


def test_the_estimate_follows_the_workers():
    optimizer, estimates = StudyOptimizer(SPACE, MAX_BUDGET, method="random"), {}

    def workers(now):
        estimates[int(now // 100)] = optimizer.budget
        return 2 if now < 500 else 10

    run(optimizer, bowl, lambda increment: 10, workers, DEADLINE)
    assert (estimates[3], estimates[6]) == pytest.approx((200, 600), rel=0.2)


@pytest.mark.parametrize("method", ["auto", "lhs"])
def test_with_time_to_spare_the_count_decides_as_it_would_alone(method):
    optimizer, _ = timed(method, lambda params: 0.1, budget=40)
    alone = StudyOptimizer(SPACE, 40, method=method)
    run(alone, bowl, lambda increment: 1, lambda now: 1)
    assert optimizer.result() == alone.result() and alone.result().stop_reason == "budget"


def test_an_answer_that_there_was_no_time_to_confirm_stays_provisional():
    optimizer = StudyOptimizer(SPACE, MAX_BUDGET)
    run(optimizer, bowl, lambda increment: 10 if increment.id < 20 else 5000, lambda now: 1, DEADLINE)
    result = optimizer.result()
    assert (result.increments, result.provisional) == (20, True) and "Time ran out" in result.notes[-1]


def test_a_lack_of_time_shows_before_any_increment_has_finished():
    optimizer = StudyOptimizer(SPACE, MAX_BUDGET)
    planner, fits = Planner(optimizer, DEADLINE, lambda pace: optimizer.pace(*pace)), {}
    for now in range(0, 400, 10):
        planner.update(now, 1)
        fits[now] = planner.most_that_fit(now, 1) >= planner.smallest_design
    assert fits[100] and not fits[300]


def test_run_times_are_learned_over_the_space():
    units, times, rng = np.linspace(0, 1, 50)[:, None], RunTimes(), np.random.default_rng(0)
    for point in np.repeat(range(50), 4):
        times.add(point, 100 ** units[point, 0] * rng.lognormal(0, 0.2))
    for place in (0.1, 0.9):
        assert times.at(np.array([place]), units) == pytest.approx((100**place, 0.2), rel=0.25)
