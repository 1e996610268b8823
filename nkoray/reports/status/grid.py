"""How a grid stands."""

import math
import statistics
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from nkoray.reports.status.common import by_cause, moment
from nkoray.store.grid.folder import HEADER, read_header
from nkoray.store.grid.plan import SETTING, GridPlan, GridStudy
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.rows import Row
from nkoray.store.lock import is_locked

_KEPT = ("status", "error", "true_value", "violation", "started", "seconds")
Ended = dict[GridStudy, Row]


class _Rows(GridRecord):
    """Keeps the little of each row that the status needs, as the record is read."""

    def __init__(self, folder: Path) -> None:
        self.rows: Ended = {}
        super().__init__(folder)

    def _note(self, row: Row) -> None:
        self.rows[GridStudy._make(row[key] for key in GridStudy._fields)] = {
            key: row.get(key) for key in _KEPT
        }


def grid_status(folder: Path) -> dict[str, Any]:
    running, plan, record = is_locked(folder), read_header(folder).plan, _Rows(folder)
    ended = {study: record.rows[study] for study in plan.studies() if study in record.rows}
    errors = [row["error"] for row in ended.values() if row["status"] == "failed"]
    finished = len(ended) == len(plan)
    # Every run writes the header as it begins, and the results as it ends.
    began, results = (folder / HEADER).stat().st_mtime, folder / "results.csv"
    written = max(began, record.path.stat().st_mtime if record.path.exists() else 0)
    closed = results.exists() and results.stat().st_mtime >= written
    latest = [row for row in ended.values() if row["started"] >= began - 1]
    now, worked = time.time(), sum(row["seconds"] for row in latest)
    workers = worked / (now - min(row["started"] for row in latest)) if running and worked else None
    return {
        "kind": "grid",
        "name": plan.name,
        "folder": str(folder.absolute()),
        "state": "running" if running else "stopped" if finished or closed else "dead",
        "finished": finished,
        "studies": len(plan),
        "ended": len(ended),
        "left": len(plan) - len(ended),
        "core_seconds": round(sum(row["seconds"] for row in ended.values()), 3),
        "last_result": moment(max((row["started"] + row["seconds"] for row in ended.values()), default=None)),
        "expected_end": moment(now + _seconds_left(plan, ended) / workers) if workers else None,
        "ranks": _average_ranks(plan, ended),
        "failures": len(errors),
        "failure_causes": by_cause(errors),
        "busy_workers": workers and round(workers, 1),
    }


def _seconds_left(plan: GridPlan, ended: Ended) -> float:
    """Each study is expected to take as long for an increment as its method has so far."""
    rates = defaultdict(list)
    for study, row in ended.items():
        rates[study.method].append(row["seconds"] / study.budget)
    means = {method: statistics.fmean(each) for method, each in rates.items()}
    usual = statistics.fmean(means.values())
    return sum(
        means.get(study.method, usual) * study.budget for study in plan.studies() if study not in ended
    )


def _average_ranks(plan: GridPlan, ended: Ended) -> dict[str, float]:
    """The best first, over the repeats that every method has ended. Infeasible answers rank after
    the rest, and failed studies last.
    """
    blocks: dict[tuple[Any, ...], dict[str, tuple[float, float]]] = defaultdict(dict)
    for study, row in ended.items():
        value = row["true_value"]
        sign = plan.problems[study.problem].sign
        loss = (math.inf, 0.0) if value is None else (row["violation"] or 0.0, sign * value)
        blocks[tuple(getattr(study, key) for key in (*SETTING, "repeat"))][study.method] = loss
    ranks = defaultdict(list)
    for block in (block for block in blocks.values() if len(block) == len(plan.methods) > 1):
        losses = sorted(block.values())
        for method, loss in block.items():
            ranks[method].append(losses.index(loss) + (losses.count(loss) + 1) / 2)
    averages = {method: round(statistics.fmean(each), 2) for method, each in ranks.items()}
    return dict(sorted(averages.items(), key=lambda entry: entry[1]))
