"""A study's one MLflow run. Every step can be repeated, so any failure is mended by trying again."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nkoray.store.journal import JOURNAL, JournalReader
from nkoray.store.summary import Definition, Summary
from nkoray.tracking.store import ensure_experiment, log_batch, log_files, make_client, safe_key, safe_value
from nkoray.tracking.views.colours import RUN_COLOUR_TAG, colour_after

if TYPE_CHECKING:
    from mlflow import MlflowClient

EXPERIMENT = "nkoray"
STUDY_TAG = "nkoray.study_id"

_STATUS = {"interrupted": "KILLED", "simulator_failed": "FAILED", "error": "FAILED"}
_ARTIFACTS = ("result.json", "history.csv", "report.html", "figures/*.png")
_MAY_CHANGE = ("budget", "tolerance")
_POINTS_PER_CALL = 200  # MLflow takes 1,000 metrics in a call, and a point must arrive whole.


class StudyRun:
    def __init__(self, folder: Path, uri: str) -> None:
        self._folder = folder
        self._uri = uri
        self._reader = JournalReader((folder / JOURNAL).open("rb"), folder / JOURNAL)
        self._summary = Summary()
        self._connection: tuple[MlflowClient, str] | None = None
        self._sent_step = -1
        self._sent_tags: dict[str, str] = {}
        self._status: str | None = None

    def _read_on(self) -> None:
        for record in map(json.loads, self._reader.lines()):
            self._summary.take_in(record)

    def connect(self) -> str:
        """Find or create the run, learn what it holds already, and return its id."""
        if self._connection is None:
            self._read_on()
            client = make_client(self._uri)
            run = self._find(client) or self._create(client)
            run_id, params = run.info.run_id, _params(Definition.of(self._summary.header))
            log_batch(
                client, run_id, params={key: params[key] for key in params if key not in run.data.params}
            )
            self._sent_step = max((m.step for m in client.get_metric_history(run_id, "failures")), default=-1)
            self._sent_tags, self._status = dict(run.data.tags), run.info.status
            self._connection = client, run_id
        return self._connection[1]

    def disconnect(self) -> None:
        self._connection = None

    def send(self, *, last: bool) -> int:
        """Send what is new. The ``last`` time, also the files and the final status."""
        assert self._connection is not None
        client, run_id = self._connection
        self._read_on()
        if (stop := self._summary.stop) is None:
            status = "KILLED" if last else "RUNNING"
        else:
            status = _STATUS.get(stop.reason, "FINISHED")
        if status != "FINISHED":  # First, since a job that was stopped has only seconds left.
            self._set_status(client, run_id, status)
        self._send_metrics(client, run_id)
        self._send_tags(client, run_id)
        if last and stop:
            try:
                log_files(client, run_id, self._folder, *_ARTIFACTS)
            finally:
                self._set_status(client, run_id, status)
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
            [_experiment(client)], f"tags.`{STUDY_TAG}` = '{Definition.of(self._summary.header).id}'"
        )
        return found[0] if found else None

    def _create(self, client: MlflowClient) -> Any:
        definition, experiment = Definition.of(self._summary.header), _experiment(client)
        newest = client.search_runs([experiment], max_results=1)
        colour = colour_after(newest[0].data.tags.get(RUN_COLOUR_TAG) if newest else None)
        return client.create_run(
            experiment,
            start_time=int(1000 * definition.created),
            run_name=definition.name,
            tags={STUDY_TAG: definition.id, "mlflow.source.name": "nkoray", RUN_COLOUR_TAG: colour},
        )

    def _send_metrics(self, client: MlflowClient, run_id: str) -> None:
        unsent = [point for point in self._summary.points if point.step > self._sent_step]
        for start in range(0, len(unsent), _POINTS_PER_CALL):
            points = unsent[start : start + _POINTS_PER_CALL]
            metrics = [
                (_metric_key(key), value, int(1000 * point.time), point.step)
                for point in points
                for key, value in point.metrics.items()
            ]
            log_batch(client, run_id, metrics=metrics)
            self._sent_step = points[-1].step

    def _send_tags(self, client: MlflowClient, run_id: str) -> None:
        """What a resume may change is a tag: MLflow refuses to change a param."""
        summary = self._summary
        reason, answer = (summary.stop.reason, summary.stop.answer) if summary.stop else ("", {})
        wanted = {
            "budget": summary.clock.budget,
            "time_budget": summary.clock.time_budget or "",
            "tolerance": summary.start.tolerance or "",
            "workers": "all" if summary.start.workers is None else summary.start.workers,
            "folder": self._folder,
            "stop_reason": reason,
            "interval": answer.get("interval") or "",
            "feasibility": answer.get("feasibility") or "",
            "gain_interval": answer["gain"]["interval"] if answer.get("gain") else "",
            "notes": " ".join(answer.get("notes", ())),
            **{f"answer.{safe_key(name)}": value for name, value in answer.get("params", {}).items()},
        }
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


def _experiment(client: MlflowClient) -> str:
    return ensure_experiment(client, os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT, "study")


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
