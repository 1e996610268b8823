"""Simulators that fail, in this process. Replicas share all of this but the killing."""

import json

import pytest

from nkoray import SimulatorError
from tests.support.cluster import is_alive
from tests.support.studies import Scripted, Unbuildable, bowl, counting_chain, flaky_bowl, records


def test_failures_are_charged_recorded_with_their_cause_and_left_out(optimize, caplog):
    result = optimize(flaky_bowl, budget=80, method="auto")
    failed = result.history.dropna(subset="error")
    assert (result.stop_reason, result.increments, result.failures) == ("budget", 80, len(failed))
    assert set(failed.error) == {
        "ArithmeticError: diverged",
        "the simulator's value is nan",
        "the simulator's value is inf",
    }
    assert failed.value.isna().all()
    assert abs(result.value) < 0.1
    assert caplog.text.count("An increment failed") == 1


@pytest.mark.parametrize("seed", range(10))
def test_a_simulator_that_fails_in_most_of_the_space_is_not_stopped(optimize, seed):
    def fragile(params, rng):
        return bowl(params, rng) if params["x"] < 0.4 else 1 / 0

    # Forty increments at a bad first point must not pass for a broken simulator.
    method = {"name": "eqi", "initial_points": 12, "initial_increments": 40}
    result = optimize(fragile, budget=480, method=method, seed=seed)
    assert result.stop_reason == "budget"
    assert result.params["x"] < 0.4


def test_a_typo_stops_the_study_soon_and_the_mended_simulator_begins_anew(optimize, tmp_path):
    def typo(params, rng):
        return params["z"]

    with pytest.raises(
        SimulatorError, match=r"""(?s)10 increments.*return params\["z"\].*KeyError: 'z'"""
    ) as error:
        optimize(typo, budget=1000, method="auto")
    assert "worker.py" not in str(error.value)
    stored = json.loads((tmp_path / "study" / "result.json").read_text())
    assert (stored["stop_reason"], stored["failures"], stored["value"]) == ("simulator_failed", 10, None)

    mended = optimize(bowl)
    assert (mended.increments, mended.failures) == (30, 0)
    assert (mended.folder / "journal.failed-1.jsonl").read_text().count("KeyError") == 10


def test_running_again_tries_twice_as_many_points(optimize):
    for tried in (10, 20):
        with pytest.raises(SimulatorError, match=f"{tried} increments"):
            optimize(lambda params, rng: None, budget=1000)


def test_a_budget_spent_on_failures_alone_is_an_error(optimize):
    with pytest.raises(SimulatorError, match="3 increments"):
        optimize(lambda params, rng: "text", budget=3)


def test_a_simulator_that_breaks_midway_stops_the_study_and_can_resume(optimize):
    calls = []

    def licensed(params, rng):
        calls.append(1)
        if 20 < len(calls) <= 70:
            raise PermissionError("no licence")
        return params["x"]

    options = {"space": {"x": {"low": 0, "high": 3, "type": "int"}}, "budget": 200}
    with pytest.raises(SimulatorError, match=r"(?s)50 times in a row.*no licence"):
        optimize(licensed, **options)
    result = optimize(licensed, **options)
    assert (result.increments, result.failures) == (200, 50)


def test_a_broken_coarse_simulator_is_named(optimize):
    with pytest.raises(SimulatorError, match="coarse simulator failed every time"):
        optimize(
            coarse_simulator=lambda params, rng: 1 / 0,
            coarse_cost=0.1,
            method={"name": "spo", "model": "cokriging"},
        )


def test_a_class_that_cannot_be_built_shows_its_error(optimize):
    with pytest.raises(SimulatorError, match=r"(?s)could not be started.*mesh\.h5"):
        optimize(Unbuildable)


def test_a_hang_is_cut_off_with_its_programs(optimize, tmp_path):
    simulator = Scripted(tmp_path, {3: "hang"})
    result = optimize(simulator, increment_timeout=1.0)
    assert result.increments == 30
    assert result.history.error[3].startswith("timed out")
    assert [is_alive(pid) for pid in simulator.programs] == [False]


def test_the_studys_timeout_ends_an_increment_without_charging_it(optimize, tmp_path):
    result = optimize(Scripted(tmp_path, {0: "hang"}), timeout=0.3)
    assert (result.stop_reason, result.increments) == ("timeout", 0)
    assert records(result.folder)[-1]["reason"] == "timeout"


def test_a_chain_is_continued_and_one_that_ends_is_followed_by_a_new_one(optimize):
    def short_chain(params, rng):
        yield from (1.0, 2.0, 3.0)

    fixed = {"x": (0.5, 0.5)}
    assert list(optimize(counting_chain, fixed, budget=5, out="long").history.value) == [1, 2, 3, 4, 5]
    history = optimize(short_chain, fixed, budget=5).history
    assert list(zip(history.chain, history.value, strict=True)) == [(0, 1), (0, 2), (0, 3), (3, 1), (3, 2)]
