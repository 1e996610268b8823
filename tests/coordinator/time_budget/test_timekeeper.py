"""On the real clock. Times are read from the journal, with bounds that a busy machine keeps too."""

import time

import pytest

import nkoray.reports.study.report  # noqa: F401 (or the first study would spend its short time on loading it)
from nkoray import InputError
from nkoray.coordinator.time_budget.finishing import working_time
from nkoray.coordinator.time_budget.timekeeper import Timekeeper
from nkoray.store.stored import load_study
from tests.support.studies import bowl, records, sleepy_bowl


def steady(params, rng):
    time.sleep(0.02)
    return bowl(params, rng)


def test_a_study_needs_one_budget_or_the_other(optimize):
    with pytest.raises(InputError, match=r"^budget is missing.*time_budget"):
        optimize(budget=None)


def test_it_ends_once_replays_as_it_ended_and_a_larger_time_extends_it(optimize):
    first = optimize(steady, budget=None, time_budget="2s")
    assert (first.stop_reason, first.provisional) == ("time_budget", False)
    stored, journal = load_study("study"), records("study")
    assert stored.result == first and stored.header["budget"] == first.increments and stored.optimizer.done
    assert optimize(steady, budget=None, time_budget=2) == first and records("study") == journal

    more = optimize(steady, budget=None, time_budget="00:00:04")
    assert more.increments > first.increments and more.history.increment.is_unique
    assert more.stop_reason == "time_budget" and load_study("study").clock.seconds > 0.9 * working_time(4)
    assert optimize(steady, budget=None, time_budget=1).increments == more.increments
    assert optimize(steady, budget=more.increments + 5).stop_reason == "budget"


def test_the_time_of_each_plan_is_noted(optimize, monkeypatch):
    noted = []
    monkeypatch.setattr(Timekeeper, "note_decision", lambda self, seconds: noted.append(seconds))
    optimize(method="auto", budget=12, time_budget="1h")
    assert len(noted) == len(records("study", "plan")) < 12


def test_a_pause_does_not_count(optimize):
    paused = optimize(steady, budget=None, time_budget=2.5, timeout="300ms")
    assert paused.stop_reason == "timeout" and not paused.notes
    time.sleep(2)
    assert optimize(steady, budget=None, time_budget=2.5).increments > paused.increments


def test_a_study_with_only_a_timeout_points_to_the_time_budget(optimize, caplog):
    result = optimize(steady, budget=10_000, timeout="0.3s")
    assert result.provisional and "`time_budget`" in result.notes[-1] and "`time_budget`" in caplog.text


def test_it_says_early_that_no_design_fits(optimize, caplog):
    def slow(params, rng):
        time.sleep(0.3)
        return 1.0

    result = optimize(slow, dict.fromkeys("abcdef", (0, 1)), budget=None, time_budget=2.5)
    [warning] = [record for record in caplog.records if "too short" in record.message]
    assert warning.created < result.history.ended[1]


@pytest.mark.slow
def test_on_ray_it_finishes_with_a_confirmed_answer(optimize, embedded_ray):
    result = optimize(sleepy_bowl, budget=None, time_budget="15s", method="auto", workers=3)
    [start], plans = records("study", "start"), records("study", "plan")
    assert (result.stop_reason, result.provisional, plans[-1]["phase"]) == ("time_budget", False, "confirm")
    assert 0.9 * working_time(15, slowdown=10) < result.history.ended.max() - start["began"] < 15
    assert abs(result.params["x"] - 0.3) < 0.15 and abs(result.params["y"] - 0.6) < 0.15
