from pathlib import Path

from nkoray.optimizer.settings import Settings
from nkoray.store.journal import read_journal
from nkoray.store.summary import Definition, Summary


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
