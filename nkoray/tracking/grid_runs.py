"""A grid's MLflow runs: a parent, and exactly one child for each study.

Every step can be repeated. A child is closed last, so one that is closed is complete; and its metrics carry
times from the record, so MLflow knows them again if they are sent twice.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nkoray.tracking.store import ensure_experiment, log_batch, log_files, make_client, safe_value
from nkoray.tracking.views import install_setting_views, install_views

KIND_TAG = "nkoray.kind"
GRID_TAG = "nkoray.grid_id"
STUDY_TAG = "nkoray.grid_study"
PARENT_TAG = "mlflow.parentRunId"
PAGE = 1000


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


class GridRuns:
    """A connection. After any error make a new one, which looks at what has arrived."""

    def __init__(self, uri: str, grid_id: str, name: str, settings: Sequence[Mapping[str, str]] = ()) -> None:
        self._client = client = make_client(uri)
        experiment = os.environ.get("MLFLOW_EXPERIMENT_NAME") or f"nkoray grid: {name}"
        self._experiment = ensure_experiment(client, experiment, "grid")
        install_views(client, self._experiment, "grid")  # A study may have made the experiment.
        install_setting_views(client, self._experiment, settings)
        parent = next(self._search(GRID_TAG, grid_id), None) or client.create_run(
            self._experiment,
            run_name=name,
            tags={KIND_TAG: "grid", GRID_TAG: grid_id, "mlflow.source.name": "nkoray"},
        )
        self.parent_id: str = parent.info.run_id
        client.update_run(self.parent_id, "RUNNING")
        self._known: dict[str, _Known] = {}
        twins = []
        for run in self._search(PARENT_TAG, self.parent_id):
            if (study := run.data.tags.get(STUDY_TAG)) in self._known:
                twins.append(run.info.run_id)  # A request that timed out may arrive after its repetition.
            elif study is not None:
                self._known[study] = _Known(
                    run.info.run_id, run.info.start_time, run.info.status != "RUNNING"
                )
        for run_id in twins:
            client.delete_run(run_id)

    def send(self, child: Child) -> None:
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

    def close(self, status: str, tags: Mapping[str, Any], folder: Path, patterns: Sequence[str]) -> None:
        self._client.set_terminated(self.parent_id, status)
        log_batch(self._client, self.parent_id, tags=tags)
        log_files(self._client, self.parent_id, folder, *patterns)

    def _create(self, child: Child) -> str:
        tags = {key: safe_value(value) for key, value in child.tags.items()}
        tags |= {KIND_TAG: "grid study", STUDY_TAG: child.study, PARENT_TAG: self.parent_id}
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
