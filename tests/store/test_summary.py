from pathlib import Path

import pytest

from nkoray.optimizer.settings import Settings
from nkoray.store.journal import read_journal
from nkoray.store.summary import Definition, Summary
from nkoray.tracking.findings import figures_of


def test_a_long_studys_curve_is_thinned_and_ends_with_the_answer():
    summary = Summary()
    for spent in range(1, 100_001):
        summary.take_in({"kind": "plan", "estimate": {"spent": spent, "value": 1.0, "sd": None}})
    summary.take_in(
        {
            "kind": "stop",
            "reason": "budget",
            "time": 1.0,
            "spent": 100_000,
            "answer": {"value": 2.0, "sd": 0.1},
        }
    )
    steps = [point.step for point in summary.points]
    assert steps[:100] == list(range(1, 101)) and len(set(steps)) == len(steps) < 2000
    assert summary.points[-1] == (100_000, 1.0, {"estimate": 2.0, "estimate_sd": 0.1, "failures": 0})


def test_reports_and_mlflow_are_shown_every_declared_setting():
    header = read_journal(Path(__file__).with_name("format_1") / "eqi" / "journal.jsonl")[0]
    assert {"space", *Definition.of(header).settings} >= Settings.declarations().keys()


def plan(spent, phase, sd):
    return {
        "kind": "plan",
        "phase": phase,
        "estimate": {"spent": spent, "value": 1.0, "sd": sd, "margins": {"wait": 0.7}},
    }


def test_confirmation_has_a_curve_of_its_own_and_the_answer_brings_its_findings():
    def estimate(value):
        return {"value": value, "sd": 0.2}

    answer = estimate(1.1) | {
        "provisional": False,
        "feasibility": "undecided",
        "outputs": {"cost": estimate(1.1), "wait": estimate(3.0)},
        "requirements": [{"output": "wait", "margin": estimate(margin)} for margin in (0.5, 2.0)],
        "gain": estimate(4.0),
    }
    summary = Summary()
    for record in (plan(1, "search", 0.1), plan(2, "confirm", 0.9), plan(3, "confirm", 0.5)):
        summary.take_in(record)
    summary.take_in({"kind": "stop", "reason": "budget", "time": 1.0, "spent": 4, "answer": answer})

    def curve(key):
        return {point.step: point.metrics[key] for point in summary.points if key in point.metrics}

    assert curve("search_sd") == {1: 0.1}
    assert curve("estimate_sd") == {1: 0.1, 4: 0.2}
    assert curve("confirmation_sd") == {2: 0.9, 3: 0.5, 4: 0.2}
    assert curve("margins/wait") == {1: 0.7, 2: 0.7, 3: 0.7, 4: 0.5}
    assert [figures_of(summary)[key] for key in ("outputs/wait", "gain")] == [3.0, 4.0]


@pytest.mark.filterwarnings("error")
def test_a_history_of_many_columns_comes_without_a_warning(optimize):
    space = {f"x{n}": (0.0, 1.0) for n in range(100)}
    history = optimize(lambda params, rng: params["x99"], space, budget=3).history
    assert list(history.value) == list(history.x99) and list(history.replica) == [0, 0, 0]
