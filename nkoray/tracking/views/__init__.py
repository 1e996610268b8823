"""Saved views of MLflow's UI. Each JSON file here is one, or the pattern of one; `dashboards/README.md` shows them.

MLflow keeps a view in an experiment tag, in a format of its own that may change. The runs, their
params and their metrics do not depend on it.
"""

from __future__ import annotations

import json
import time
import zlib
from collections.abc import Mapping
from importlib import resources
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from mlflow import MlflowClient

VIEWS = {"study": ("study-progress",), "grid": ("regret-curves", "factors")}
_TAG = "mlflow.sharedViewState."
_INSTALLED_TAG = "nkoray.view."


def install_views(client: MlflowClient, experiment_id: str, kind: Literal["study", "grid"]) -> None:
    """Add the views for runs of that kind."""
    install(client, experiment_id, {key: read_view(key) for key in VIEWS[kind]})


def install(client: MlflowClient, experiment_id: str, views: Mapping[str, Any]) -> None:
    """Add or renew views. One that the user has changed stays as they left it."""
    present = client.get_experiment(experiment_id).tags
    if (
        "mlflow.experimentKind" not in present
    ):  # Or the UI may open it as one of traces, with no list of runs.
        client.set_experiment_tag(experiment_id, "mlflow.experimentKind", "custom_model_development")
    for key, view in views.items():
        state, old = json.dumps(view["state"], separators=(",", ":")), present.get(_TAG + key)
        if old is not None and (
            _checksum(old) != present.get(_INSTALLED_TAG + key) or json.dumps(state) in old
        ):
            continue
        saved = json.dumps({"name": view["name"], "createdAt": int(time.time() * 1000), "state": state})
        client.set_experiment_tag(experiment_id, _TAG + key, saved)
        client.set_experiment_tag(experiment_id, _INSTALLED_TAG + key, _checksum(saved))


def read_view(key: str) -> dict[str, Any]:
    return json.loads(resources.files(__name__).joinpath(f"{key}.json").read_text(encoding="utf-8"))


def first_page(client: MlflowClient) -> str:
    """The newest run's charts. Left alone, the UI opens on its tools for language models."""
    experiments = {found.experiment_id: found for found in client.search_experiments(max_results=200)}
    if not (runs := client.search_runs(list(experiments), max_results=1)):
        return ""
    experiment = experiments[runs[0].info.experiment_id]
    key = VIEWS["grid" if "nkoray.kind" in runs[0].data.tags else "study"][0]
    view = f"&viewStateShareKey={key}" if _TAG + key in experiment.tags else ""
    return f"#/experiments/{experiment.experiment_id}/runs?workflowType=machine_learning&compareRunsMode=CHART{view}"


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
