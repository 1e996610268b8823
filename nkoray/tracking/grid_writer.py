"""Copy a grid's record to MLflow: which runs it makes, and what each holds."""

from __future__ import annotations

import itertools
import json
import math
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nkoray.store.grid.folder import read_header
from nkoray.store.grid.plan import GridStudy, Plan, PlannedProblem
from nkoray.store.grid.record import Record
from nkoray.store.grid.rows import Row, sample_curve
from nkoray.tracking.grid_runs import Child, GridRuns

_STEPS = 20  # the same for all studies of a budget, so that MLflow can average their curves
_MOST_VIEWS = 40
_SECONDS_AT_A_TIME = 1.0
_LONGEST_NAME = 250  # MLflow's column
_ARTIFACTS = ("results.csv", "report.html", "tables/*.csv")
_FINAL_METRICS = {"estimate": "value", "estimate_sd": "sd", "s99": "s99"}


class GridWriter:
    def __init__(self, folder: Path, uri: str) -> None:
        self._folder, self._uri = folder, uri
        self._header = read_header(folder)
        self._record = Record(folder)
        self._unsent = deque(self._record.entries)
        self._runs: GridRuns | None = None
        self._complete: bool | None = None

    def connect(self) -> str:
        if self._runs is None:
            settings = list(itertools.islice(_settings(self._header.plan), _MOST_VIEWS))
            self._runs = GridRuns(self._uri, self._header.id, self._header.first_name, settings)
        return self._runs.parent_id

    def disconnect(self) -> None:
        self._runs = None

    def send(self, *, last: bool) -> int:
        """Send for a moment, and return how many studies are still to send.

        The `last` time, a grid that is complete is sent in full. Any other was stopped, and catches up when
        it is resumed.
        """
        assert self._runs is not None
        plan = self._header.plan
        self._unsent.extend(self._record.refresh())
        deadline = time.monotonic() + _SECONDS_AT_A_TIME
        while self._unsent and time.monotonic() < deadline:
            row = self._record.read(self._unsent[0])
            if problem := plan.problems.get(row["problem"]):
                self._runs.send(child_of(row, problem))
            self._unsent.popleft()
        if last and self._complete is None:
            self._complete = all(study.id in self._record.entries for study in plan.studies())
        if last and not (self._complete and self._unsent):
            self._close(self._runs)
            return 0
        return len(self._unsent)

    def _close(self, runs: GridRuns) -> None:
        plan, folder = self._header.plan, self._folder
        failed = [entry.failed for study in plan.studies() if (entry := self._record.entries.get(study.id))]
        status = "KILLED" if not self._complete else "FAILED" if all(failed) else "FINISHED"
        # All of these may change when the grid is extended, so they are tags.
        tags = {
            "problems": ", ".join(plan.problems),
            "methods": ", ".join(plan.methods),
            "repeats": plan.repeats,
            "seed": plan.seed,
            "studies": f"{len(failed)} of {len(plan)}",
            "failed": sum(failed),
            "folder": folder,
        }
        runs.close(status, tags, folder, _ARTIFACTS if self._complete else ())


def child_of(row: Row, problem: PlannedProblem) -> Child:
    params = {factor: _as_param(row[factor]) for factor in GridStudy._fields}
    metrics, tags = [], {"error": row.get("error")}
    if row["status"] == "finished":
        tags = {"answer": json.dumps(row["answer"], ensure_ascii=False), "stop_reason": row["stop_reason"]}
        spent, values = sample_curve(row["curve"], row["budget"], _STEPS)
        key, curve = ("true_value", values) if problem.minimum is None else ("regret", problem.regret(values))
        points = dict(zip(spent.tolist(), curve.tolist(), strict=True))
        metrics = [(key, step, value) for step, value in points.items() if not math.isnan(value)]
        metrics += [(key, 0, row[name]) for key, name in _FINAL_METRICS.items() if row[name] is not None]
    return Child(
        study=row["study"],
        name=f"{row['method']} on {row['problem']} #{row['repeat']}"[:_LONGEST_NAME],
        status=row["status"].upper(),
        started=int(1000 * row["started"]),
        ended=int(1000 * (row["started"] + row["seconds"])),
        params=params | {"seed": row["seed"]},
        tags=tags,
        metrics=metrics,
    )


def _settings(plan: Plan) -> Iterator[dict[str, str]]:
    """Each setting that has a regret, by its problem and the factors that vary there."""
    for label, problem in plan.problems.items():
        varied = {factor: levels for factor, levels in problem.levels.items() if len(levels) > 1}
        for levels in itertools.product(*varied.values()) if problem.minimum is not None else ():
            yield {"problem": label} | dict(zip(varied, map(_as_param, levels), strict=True))


def _as_param(level: Any) -> str:
    return "default" if level is None else str(level)
