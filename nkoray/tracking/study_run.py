"""A study's one MLflow run. Every step can be repeated, so any failure is mended by trying again."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nkoray.store.journal import JOURNAL, JournalReader, Record
from nkoray.tracking.curve import Curve
from nkoray.tracking.store import ensure_experiment, make_client, safe_key, safe_value

if TYPE_CHECKING:
    from mlflow import MlflowClient

EXPERIMENT = "nkoray"
STUDY_TAG = "nkoray.study_id"

_STATUS = {"interrupted": "KILLED", "simulator_failed": "FAILED", "error": "FAILED"}
_ARTIFACTS = ("result.json", "history.csv", "report.html")
_SETTINGS = ("direction", "seed", "noise_variance", "max_increments_per_point", "coarse_cost")
_POINTS_PER_CALL = 300  # MLflow takes 1,000 metrics in a call, and 100 params or tags.
_TEXTS_PER_CALL = 100


class StudyRun:
    def __init__(self, folder: Path, uri: str) -> None:
        self._folder = folder
        self._uri = uri
        self._reader = JournalReader((folder / JOURNAL).open("rb"), folder / JOURNAL)
        self._header: Record = {}
        self._start: Record = {}
        self._stop: Record | None = None
        self._earlier_id: str | None = None
        self._curve = Curve()
        self._connection: tuple[MlflowClient, str] | None = None
        self._sent_step = -1
        self._sent_tags: dict[str, str] = {}
        self._status: str | None = None

    def _read_on(self) -> None:
        for record in self._reader.read():
            self._curve.take_in(record)
            match record["kind"]:
                case "study":
                    self._header = record
                case "start":
                    self._start, self._stop = record, None
                case "stop":
                    self._stop = record
                case "tracking":
                    self._earlier_id = record["run_id"]

    def connect(self) -> str:
        """Find or create the run, learn what it holds already, and return its id."""
        if self._connection is None:
            self._read_on()
            client = make_client(self._uri)
            from mlflow.entities import Param

            run = self._find(client) or self._create(client)
            run_id = run.info.run_id
            params = [
                Param(key, value)
                for key, value in _params(self._header).items()
                if key not in run.data.params
            ]
            for chunk in _chunks(params, _TEXTS_PER_CALL):
                client.log_batch(run_id, params=chunk, synchronous=True)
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
        if self._stop is None:
            status = "KILLED" if last else "RUNNING"
        else:
            status = _STATUS.get(self._stop["reason"], "FINISHED")
        if status != "FINISHED":  # First, since a job that was stopped has only seconds left.
            self._set_status(client, run_id, status)
        self._send_metrics(client, run_id)
        self._send_tags(client, run_id)
        if last and self._stop:
            self._send_files(client, run_id)
            self._set_status(client, run_id, status)
        return 0

    def _find(self, client: MlflowClient) -> Any:
        from mlflow.exceptions import MlflowException

        if self._earlier_id:
            try:
                run = client.get_run(self._earlier_id)
                if run.info.lifecycle_stage == "active":
                    return run
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":  # That is another store.
                    raise
        found = client.search_runs([_experiment(client)], f"tags.`{STUDY_TAG}` = '{self._header['id']}'")
        return found[0] if found else None

    def _create(self, client: MlflowClient) -> Any:
        return client.create_run(
            _experiment(client),
            start_time=int(1000 * self._header["created"]),
            run_name=self._header["name"],
            tags={STUDY_TAG: self._header["id"], "mlflow.source.name": "nkoray"},
        )

    def _send_metrics(self, client: MlflowClient, run_id: str) -> None:
        from mlflow.entities import Metric

        unsent = [point for point in self._curve.points if point.step > self._sent_step]
        for points in _chunks(unsent, _POINTS_PER_CALL):
            metrics = [
                Metric(key, value, int(1000 * point.time), point.step)
                for point in points
                for key, value in point.metrics.items()
            ]
            client.log_batch(run_id, metrics=metrics, synchronous=True)
            self._sent_step = points[-1].step

    def _send_tags(self, client: MlflowClient, run_id: str) -> None:
        """What a resume may change is a tag: MLflow refuses to change a param."""
        from mlflow.entities import RunTag

        stop = self._stop or {"reason": ""}
        answer = stop.get("answer") or {"params": {}, "interval": ""}
        workers = self._start.get("workers")
        wanted = {
            "budget": self._start.get("budget", self._header["budget"]),
            "workers": "all" if workers is None else workers,
            "folder": self._folder,
            "stop_reason": stop["reason"],
            "interval": answer["interval"],
            **{f"answer.{safe_key(name)}": value for name, value in answer["params"].items()},
        }
        tags = {key: safe_value(value) for key, value in wanted.items()}
        changed = [RunTag(key, value) for key, value in tags.items() if self._sent_tags.get(key, "") != value]
        for chunk in _chunks(changed, _TEXTS_PER_CALL):
            client.log_batch(run_id, tags=chunk, synchronous=True)
        self._sent_tags |= tags

    def _send_files(self, client: MlflowClient, run_id: str) -> None:
        for name in _ARTIFACTS:
            if (self._folder / name).is_file():
                client.log_artifact(run_id, str(self._folder / name))
        for figure in sorted(self._folder.glob("figures/*.png")):
            client.log_artifact(run_id, str(figure), "figures")

    def _set_status(self, client: MlflowClient, run_id: str, status: str) -> None:
        if status == "RUNNING" != self._status:
            client.update_run(run_id, status)
        elif status != "RUNNING" and (status != self._status or status == "FINISHED"):
            client.set_terminated(run_id, status, int(1000 * self._stop["time"]) if self._stop else None)
        self._status = status


def _experiment(client: MlflowClient) -> str:
    return ensure_experiment(client, os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT, "study")


def _params(header: Record) -> dict[str, str]:
    method, law = dict(header["method"]), header["variance_law"]
    params = {
        "method": method.pop("name"),
        **{f"method.{safe_key(option)}": value for option, value in method.items()},
        **{key: header[key] for key in (*_SETTINGS, "simulator", "coarse_simulator")},
        "variance_law": "function" if isinstance(law, dict) else law,
        "earlier_results": len(header["data"]) or None,
        **{f"space.{safe_key(name)}": parameter for name, parameter in header["space"].items()},
    }
    return {
        key: safe_value(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))
        for key, value in params.items()
        if value is not None
    }


def _chunks(items: list[Any], size: int) -> list[list[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
