"""A study's one MLflow run. Every step can be repeated, so any failure is mended by trying again."""

from __future__ import annotations

import json
import math
import time
import zlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nkoray.store.journal import JOURNAL, JournalReader
from nkoray.store.summary import CurvePoint, Definition, Summary
from nkoray.tracking.findings import FIGURES, RANKED, figures_of, state_of, tags_of
from nkoray.tracking.names import FAMILY_TAG, GIVEN_TAG, distinct_names
from nkoray.tracking.store import (
    ensure_experiment,
    log_batch,
    log_files,
    make_client,
    remove_files,
    safe_key,
    safe_value,
)
from nkoray.tracking.views import install, study_views, way_back
from nkoray.tracking.views.colours import RUN_COLOUR_TAG, colour_after

if TYPE_CHECKING:
    from mlflow import MlflowClient

EXPERIMENT = "nkoray"
STUDY_TAG = "nkoray.study_id"

_REPORT, _ANSWER_FILES = "report.html", ("result.json", "history.csv", "figures")
_DESCRIPTION = "If intervals overlap or are missing, `nkoray compare CONFIG DIR...` tells which is best."
_SEARCH = "Estimate in the search - too good to compare/"
_MAY_CHANGE = ("budget", "tolerance")
_METRICS_PER_CALL = 1000  # MLflow takes no more, and a point must arrive whole.


class StudyRun:
    def __init__(self, folder: Path, uri: str) -> None:
        self._folder = folder
        self._uri = uri
        self._reader = JournalReader((folder / JOURNAL).open("rb"), folder / JOURNAL)
        self._summary = Summary()
        self._connection: tuple[MlflowClient, str] | None = None
        self._sent_step = -1
        self._sent_tags: dict[str, str] = {}
        self._sent_figures: dict[str, float] = {}
        self._sent_report: int | None = None
        self._status: str | None = None
        self._is_shown = False

    def _read_on(self) -> None:
        for record in map(json.loads, self._reader.lines()):
            self._summary.take_in(record)

    def connect(self) -> str:
        """Find or create the run, learn what it holds already, and return its id."""
        if self._connection is None:
            self._read_on()
            client, self._definition = make_client(self._uri), Definition.of(self._summary.header)
            run = self._find(client) or self._create(client)
            run_id, params = run.info.run_id, _params(self._definition)
            self._experiment = run.info.experiment_id
            self._family = zlib.crc32(self._definition.name.encode(errors="replace"))
            log_batch(
                client, run_id, params={key: params[key] for key in params if key not in run.data.params}
            )
            self._sent_step = max((m.step for m in client.get_metric_history(run_id, "failures")), default=-1)
            self._sent_tags, self._status = dict(run.data.tags), run.info.status
            self._sent_figures = {
                key: x for key, x in run.data.metrics.items() if key.startswith(FIGURES) and not math.isnan(x)
            }
            if not self._summary.answer:
                remove_files(client, run_id, *_ANSWER_FILES)
            self._connection = client, run_id
        return self._connection[1]

    def disconnect(self) -> None:
        self._connection = None

    def send(self, *, last: bool) -> int:
        """Send what is new. The ``last`` time, also the files and the final status."""
        assert self._connection is not None
        client, run_id = self._connection
        self._read_on()
        state = state_of(self._summary, last=last)
        status = "KILLED" if state == "paused" else state.upper()  # MLflow knows no pause.
        if status != "FINISHED":  # First, since a job that was stopped has only seconds left.
            self._set_status(client, run_id, status)
        self._send_tags(client, run_id, tags_of(self._summary, state))
        self._send_metrics(client, run_id)
        self._send_figures(client, run_id)
        try:
            self._send_files(client, run_id, last)
        finally:
            if last:
                self._set_status(client, run_id, status)
            if last or not self._is_shown:
                self._show(client)
        return 0

    def _find(self, client: MlflowClient) -> Any:
        from mlflow.exceptions import MlflowException

        if self._summary.run_id:
            try:
                run = client.get_run(self._summary.run_id)
                if run.info.lifecycle_stage == "active":
                    return run
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":  # That is another store.
                    raise
        found = client.search_runs(
            [ensure_experiment(client, EXPERIMENT)], f"tags.`{STUDY_TAG}` = '{self._definition.id}'"
        )
        return found[0] if found else None

    def _create(self, client: MlflowClient) -> Any:
        definition, experiment = self._definition, ensure_experiment(client, EXPERIMENT)
        newest = client.search_runs([experiment], max_results=1)
        colour = colour_after(newest[0].data.tags.get(RUN_COLOUR_TAG) if newest else None)
        return client.create_run(
            experiment,
            start_time=int(1000 * definition.created),
            run_name=definition.name,
            tags={STUDY_TAG: definition.id, "mlflow.source.name": "nkoray", RUN_COLOUR_TAG: colour}
            | way_back(experiment, "study-answers"),
        )

    def _send_metrics(self, client: MlflowClient, run_id: str) -> None:
        unsent = [point for point in self._summary.points if point.step > self._sent_step]
        size = max(_METRICS_PER_CALL // max((len(point.metrics) + 2 for point in unsent), default=1), 1)
        for start in range(0, len(unsent), size):
            points = unsent[start : start + size]
            metrics = [
                (_metric_key(key), value, int(1000 * point.time), point.step)
                for point in points
                for key, value in (point.metrics | self._in_the_users_words(point)).items()
            ]
            log_batch(client, run_id, metrics=metrics)
            self._sent_step = points[-1].step

    def _in_the_users_words(self, point: CurvePoint) -> dict[str, float]:
        """A chart takes its axes' names from its metrics, and draws every run that has them."""
        named: dict[str, float] = {"increments spent": point.step}
        if "estimate" in point.metrics:
            named[_SEARCH + self._definition.objective] = point.metrics["estimate"]
        return named

    def _send_figures(self, client: MlflowClient, run_id: str) -> None:
        """A metric cannot be deleted, so one that no longer holds is followed by NaN."""
        figures, now = figures_of(self._summary), int(1000 * time.time())
        changed = (dict.fromkeys(self._sent_figures, math.nan) | figures).items() - self._sent_figures.items()
        log_batch(client, run_id, metrics=[(key, x, now, max(self._sent_step, 0)) for key, x in changed])
        self._sent_figures = figures

    def _send_files(self, client: MlflowClient, run_id: str, last: bool) -> None:
        report, has_answer = self._folder / _REPORT, bool(self._summary.answer)
        if last and has_answer:
            log_files(client, run_id, self._folder, _REPORT, *_ANSWER_FILES, "figures/*.png")
        elif not has_answer and report.exists() and (age := report.stat().st_mtime_ns) != self._sent_report:
            log_files(client, run_id, self._folder, _REPORT)
            self._sent_report = age

    def _show(self, client: MlflowClient) -> None:
        """Rank the runs by this study's objective, and tell apart those of studies with its name."""
        name, metric = self._definition.name, RANKED + safe_key(self._definition.objective)
        views, self._is_shown = study_views(metric, maximize=self._definition.maximizes), True
        install(client, self._experiment, views, _DESCRIPTION)
        runs = client.search_runs([self._experiment], f"tags.`{FAMILY_TAG}` = '{self._family}'")
        for run, wanted in zip(runs, distinct_names(name, runs), strict=True):
            if wanted != run.info.run_name in (name, run.data.tags.get(GIVEN_TAG)):
                log_batch(client, run.info.run_id, tags={"mlflow.runName": wanted, GIVEN_TAG: wanted})

    def _send_tags(self, client: MlflowClient, run_id: str, found: dict[str, Any]) -> None:
        wanted = {key: "" for key in self._sent_tags if key.startswith("answer.")} | found
        wanted |= {"folder": self._folder, FAMILY_TAG: self._family}
        tags = {key: safe_value(value) for key, value in wanted.items()}
        log_batch(
            client, run_id, tags={key: tags[key] for key in tags if self._sent_tags.get(key, "") != tags[key]}
        )
        self._sent_tags |= tags

    def _set_status(self, client: MlflowClient, run_id: str, status: str) -> None:
        if status == "RUNNING" != self._status:
            client.update_run(run_id, status)
        elif status != "RUNNING" and (status != self._status or status == "FINISHED"):
            stop = self._summary.stop
            client.set_terminated(run_id, status, int(1000 * stop.time) if stop else None)
        self._status = status


def _metric_key(key: str) -> str:
    """What follows a slash is a user's name."""
    section, slash, name = key.partition("/")
    return f"{section}/{safe_key(name)}" if slash else key


def _params(definition: Definition) -> dict[str, str]:
    method = dict(definition.settings["method"])
    params = {
        **{key: value for key, value in definition.settings.items() if key not in _MAY_CHANGE},
        "method": method.pop("name"),
        **{f"method.{safe_key(option)}": value for option, value in method.items()},
        "earlier_results": definition.earlier_results or None,
        **{f"space.{safe_key(name)}": parameter for name, parameter in definition.space.items()},
    }
    return {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in params.items()
        if value is not None and value is not False
    }
