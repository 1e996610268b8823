import json
import shutil
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import pytest

from nkoray import bench
from nkoray.reports.status import read_status
from nkoray.store.journal import Journal
from tests.support.cli import nkoray
from tests.support.studies import bowl

STORE = Path(__file__).parents[1] / "store"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_study_is_running_then_stopped_and_dead_if_it_was_killed(optimize, tmp_path, capfd):
    seen = []

    def watched(params, rng):
        seen.append(read_status(tmp_path / "study"))
        if len(seen) % 5 == 0:
            raise ValueError(f"diverged at step {len(seen)}\x1b[2J")
        return bowl(params, rng)

    result = optimize(watched, budget=20)
    assert (seen[0]["state"], seen[0]["answer"], seen[0]["expected_end"]) == ("running", None, None)
    midway = seen[12]
    assert [midway[key] for key in ("phase", "spent", "left", "failures")] == ["search", 12, 8, 2]
    assert midway["objective"] == "value"
    assert midway["answer"]["provisional"] and midway["replicas"]["active"] == 1
    assert abs(datetime.fromisoformat(midway["expected_end"]).timestamp() - time.time()) < 120

    before = snapshot(result.folder)
    ended = json.loads(nkoray(capfd, "status", result.folder, "--json").out)
    assert [ended[key] for key in ("state", "finished", "stop_reason", "left")] == [
        "stopped",
        True,
        "budget",
        0,
    ]
    assert ended["answer"]["params"] == result.params
    assert [cause["count"] for cause in ended["failure_causes"]] == [4]
    text = nkoray(capfd, "status", result.folder).out
    assert "20 of 20 increments" in text and "4 × ValueError: diverged" in text and "\x1b" not in text
    assert snapshot(result.folder) == before

    lines = (result.folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (result.folder / "journal.jsonl").write_bytes(b"".join(lines[:-1]) + lines[-1][:20])
    assert "dead. Its process ended" in nkoray(capfd, "status", result.folder).out


def test_the_expected_end_follows_the_recent_rate_and_pauses_do_not_count(optimize, tmp_path, monkeypatch):
    header = json.loads((optimize(budget=3).folder / "journal.jsonl").read_text().splitlines()[0])
    now, increment = time.time(), {"kind": "increment", "id": 0, "value": 1.0}
    pace = {"kind": "pace", "closing": None, "over": False}

    def status(**budgets):
        (tmp_path / "journal.jsonl").unlink(missing_ok=True)
        with Journal(tmp_path / "journal.jsonl") as journal:
            journal.append(header)
            for began in (now - 9000, now - 100):
                journal.append({"kind": "start", "time": began, **budgets})
                for at in (began + 10 * step for step in range(10)):
                    for replica in (0, 1):
                        journal.append(increment | {"replica": replica, "started": at, "ended": at + 10})
                journal.append(pace | {"time": began + 100, "budget": budgets["budget"]})
            journal.flush()
        found = read_status(tmp_path)
        return found, datetime.fromisoformat(found["expected_end"]).timestamp() - now

    monkeypatch.setattr("nkoray.reports.status.study.is_locked", lambda folder: True)
    monkeypatch.setattr("nkoray.reports.status.study._MOST_REPLAYED", 0)
    monkeypatch.setattr(time, "time", lambda: now)
    found, left = status(budget=100)
    assert (found["seconds"], left) == pytest.approx((200, 300), abs=1)
    assert found["replicas"] == {"active": 2, "busy": 1.0, "increment_seconds": 10.0}
    assert status(budget=100, time_budget=250)[1] == pytest.approx(50, abs=1)


def test_coarse_increments_cost_their_share(optimize):
    result = optimize(method="spo", coarse_simulator=bowl, coarse_cost=0.25, budget=30)
    cost = result.history.fidelity.map({"fine": 1, "coarse": 0.25}).sum()
    assert read_status(result.folder)["spent"] == cost < result.increments


def test_a_method_that_planned_everything_at_once_still_has_an_answer_so_far(optimize):
    result = optimize(method="lhs", budget=30)
    journal = result.folder / "journal.jsonl"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:-1]))
    assert read_status(result.folder)["answer"]["params"] == result.params


def test_folders_of_the_first_format_are_read():
    assert [read_status(STORE / "format_1" / name)["finished"] for name in ("auto", "eqi")] == [False, True]
    assert read_status(STORE / "grid" / "format_1" / "grid")["ended"] == 8


def test_a_grid_gives_the_ranks_of_its_report(tmp_path, capfd):
    config = {"problems": ["branin"], "methods": ["RS", "lhs", "direct"], "budget": 20, "repeats": 3}
    table = bench(config, out="grid", workers=0, tracking=False, progress=False)
    status = read_status(tmp_path / "grid")
    assert [status[key] for key in ("state", "finished", "ended", "left")] == ["stopped", True, 9, 0]
    ranks = table.groupby("repeat").true_value.rank().groupby(table.method).mean()
    assert status["ranks"] == pytest.approx(ranks.to_dict(), abs=0.005)

    killed = Path(shutil.copytree("grid", "killed", ignore=shutil.ignore_patterns("results.csv")))
    record = killed / "studies.jsonl"
    record.write_bytes(b"".join(record.read_bytes().splitlines(keepends=True)[:5]))
    text = nkoray(capfd, "status", killed).out
    assert "dead" in text and "5 of 9 ended, 4 left" in text


def test_a_wrong_folder_or_a_later_format_is_refused(tmp_path, capfd):
    ran = nkoray(capfd, "status", tmp_path / "nowhere")
    assert ran.status == 2 and "holds no study and no grid" in ran.err
    with Journal(tmp_path / "journal.jsonl") as journal:
        journal.append({"format": 99, "kind": "study"})
        journal.flush()
    assert "Upgrade nkoray" in nkoray(capfd, "status", tmp_path).err


def test_it_loads_no_heavy_library():
    code = (
        "import sys, pathlib, nkoray.cli; from nkoray.reports.status import read_status; "
        "read_status(pathlib.Path(sys.argv[1])); assert not {'scipy', 'pandas', 'ray', 'mlflow'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, STORE / "format_1" / "eqi"], check=True)
