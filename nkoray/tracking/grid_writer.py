"""A grid's MLflow runs, made from its record: a parent, and exactly one child for each study.

Every step can be repeated. A child is closed last, so one that is closed is complete; and its metrics carry
times from the record, so MLflow knows them again if they are sent twice.
"""

import json
import math
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nkoray.store.grid.folder import read_header
from nkoray.store.grid.plan import GridStudy, PlannedProblem
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.rows import Row, sample_curve
from nkoray.tracking.store import ensure_experiment, log_batch, log_files, make_client, safe_value
from nkoray.tracking.views import install, way_back
from nkoray.tracking.views.colours import SERIES_TAG, series_name
from nkoray.tracking.views.grid import SIZES_TAG, STUDY_TAG, as_param, grid_views, measure, own_metric, sizes

KIND_TAG = "nkoray.kind"
GRID_TAG = "nkoray.grid_id"
PARENT_TAG = "mlflow.parentRunId"
PAGE = 1000

_STEPS = 20  # the same for all studies of a budget, so that MLflow can average their curves
_SECONDS_AT_A_TIME = 1.0
_LONGEST_NAME = 250  # MLflow's column
_FINAL_METRICS = {"estimate": "value", "estimate_sd": "sd", "s99": "s99", "violation": "violation"}


class Child(NamedTuple):
    """Times are in milliseconds. `started` tells one attempt at a study from another."""

    study: str
    name: str
    status: str
    started: int
    ended: int
    params: Mapping[str, Any]
    tags: Mapping[str, Any]
    metrics: Sequence[tuple[str, int, float]]  # key, step, value


class _Known(NamedTuple):
    run_id: str
    started: int
    closed: bool


class GridWriter:
    def __init__(self, folder: Path, uri: str) -> None:
        self._folder, self._uri = folder, uri
        self._header = read_header(folder)
        # The definitions keep their order when the grid is extended, and so a method keeps its series.
        methods = self._header.definitions["methods"]
        self._series = {method: series_name(method, number) for number, method in enumerate(methods)}
        self._record = GridRecord(folder)
        self._unsent = deque(self._record.entries)
        self._known: dict[str, _Known] = {}
        self._connected = False
        self._complete: bool | None = None

    def connect(self) -> str:
        """Find or create the parent run, learn which children it has already, and return its id."""
        if not self._connected:
            self._client = client = make_client(self._uri)
            grid_id, name, plan, _ = self._header
            self._experiment = ensure_experiment(client, f"nkoray grid: {name}")
            install(client, self._experiment, grid_views(plan))
            parent = next(self._search(GRID_TAG, grid_id), None) or client.create_run(
                self._experiment,
                run_name=name,
                tags={
                    KIND_TAG: "grid",
                    GRID_TAG: grid_id,
                    "mlflow.source.name": "nkoray",
                    **way_back(self._experiment, "regret-curves"),
                },
            )
            self._parent_id: str = parent.info.run_id
            client.update_run(self._parent_id, "RUNNING")
            self._find_children()
            self._connected = True
        return self._parent_id

    def disconnect(self) -> None:
        self._connected = False

    def send(self, *, last: bool) -> int:
        """Send for a moment, and return how many studies are still to send.

        The `last` time, a grid that is complete is sent in full. Any other was stopped, and catches up when
        it is resumed.
        """
        plan = self._header.plan
        self._unsent.extend(self._record.refresh())
        deadline = time.monotonic() + _SECONDS_AT_A_TIME
        while self._unsent and time.monotonic() < deadline:
            row = self._record.read(self._unsent[0])
            if problem := plan.problems.get(row["problem"]):
                self.send_child(child_of(row, problem))
            self._unsent.popleft()
        if last and self._complete is None:
            self._complete = all(study.id in self._record.entries for study in plan.studies())
        if last and not (self._complete and self._unsent):
            self._close()
            return 0
        return len(self._unsent)

    def send_child(self, child: Child) -> None:
        client, known = self._client, self._known.get(child.study)
        if known and known.started != child.started:  # The study was run again, and params cannot change.
            client.delete_run(known.run_id)
            known = None
        if known and known.closed:
            return
        run_id = known.run_id if known else self._create(child)
        metrics = [(key, value, child.ended, step) for key, step, value in child.metrics]
        log_batch(client, run_id, params=child.params, metrics=metrics)
        client.set_terminated(run_id, child.status, child.ended)
        self._known[child.study] = _Known(run_id, child.started, closed=True)

    def _find_children(self) -> None:
        self._known, duplicates = {}, []
        for run in self._search(PARENT_TAG, self._parent_id):
            if (study := run.data.tags.get(STUDY_TAG)) in self._known:
                duplicates.append(run.info.run_id)
            elif study is not None:
                self._known[study] = _Known(
                    run.info.run_id, run.info.start_time, run.info.status != "RUNNING"
                )
        for run_id in duplicates:  # A request that timed out may arrive after its repetition.
            self._client.delete_run(run_id)

    def _create(self, child: Child) -> str:
        tags = {key: safe_value(value) for key, value in child.tags.items()}
        tags |= {KIND_TAG: "grid study", STUDY_TAG: child.study, PARENT_TAG: self._parent_id}
        tags[SERIES_TAG] = self._series.get(child.params["method"], child.params["method"])
        return self._client.create_run(self._experiment, child.started, tags, child.name).info.run_id

    def _search(self, tag: str, value: str) -> Iterator[Any]:
        token = None
        while True:
            page = self._client.search_runs(
                [self._experiment], f"tags.`{tag}` = '{value}'", max_results=PAGE, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def _close(self) -> None:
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
        self._client.set_terminated(self._parent_id, status)
        log_batch(self._client, self._parent_id, tags=tags)
        if self._complete:
            log_files(self._client, self._parent_id, folder, "results.csv", "report.html", "tables/*.csv")


def child_of(row: Row, problem: PlannedProblem) -> Child:
    params = {factor: as_param(row[factor]) for factor in GridStudy._fields}
    metrics, tags = [], {"error": row.get("error")}
    if row["status"] == "finished":
        tags = {"answer": json.dumps(row["answer"], ensure_ascii=False), "stop_reason": row["stop_reason"]}
        tags |= {key: row[key] for key in ("feasible", "feasibility") if key in row}
        spent, values = sample_curve(row["curve"], row["budget"], _STEPS)
        curve = values if problem.minimum is None else problem.regret(values)
        points = dict(zip(spent.tolist(), curve.tolist(), strict=True))
        keys = measure(problem), own_metric(problem)
        metrics = [
            (key, step, value) for key in keys for step, value in points.items() if not math.isnan(value)
        ]
        metrics += [(key, 0, row[name]) for key, name in _FINAL_METRICS.items() if row.get(name) is not None]
    return Child(
        study=row["study"],
        name=f"{row['method']} on {row['problem']} #{row['repeat']}"[:_LONGEST_NAME],
        status=row["status"].upper(),
        started=int(1000 * row["started"]),
        ended=int(1000 * (row["started"] + row["seconds"])),
        params=params | {"seed": row["seed"]},
        tags=tags | {SIZES_TAG: sizes(problem, row["budget"], row["initial_points"])},
        metrics=metrics,
    )
