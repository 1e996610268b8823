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
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mlflow import MlflowClient

_DESCRIPTION = "mlflow.note.content"
_TAG = "mlflow.sharedViewState."
_INSTALLED_TAG = "nkoray.view."


def install(
    client: MlflowClient, experiment_id: str, views: Mapping[str, Any], description: str = ""
) -> None:
    """Add or renew views. One that the user has changed stays as they left it."""
    present = client.get_experiment(experiment_id).tags
    # Without its kind, the UI may open it as one of traces, with no list of runs.
    for key, value in {
        "mlflow.experimentKind": "custom_model_development",
        _DESCRIPTION: description,
    }.items():
        if value and key not in present:
            client.set_experiment_tag(experiment_id, key, value)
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


def study_views(metric: str, *, maximize: bool) -> dict[str, dict[str, Any]]:
    """MLflow draws a chart for each metric, under what comes before the slash in its key."""
    view, order = (
        read_view("study-progress"),
        {"orderByKey": f"metrics.`{metric}`", "orderByAsc": not maximize},
    )
    return {
        "study-answers": {"name": "Confirmed answers, best first", "state": view["state"] | order},
        "study-progress": view,
    }


def first_page(client: MlflowClient) -> str:
    """The comparison that the newest run is part of. Left alone, the UI opens on its tools for language models."""
    experiments = {found.experiment_id: found for found in client.search_experiments(max_results=200)}
    if not (runs := client.search_runs(list(experiments), max_results=1)):
        return ""
    experiment = experiments[runs[0].info.experiment_id]
    keys = ("regret-curves",) if "nkoray.kind" in runs[0].data.tags else ("study-answers", "study-progress")
    return address(
        experiment.experiment_id, next((key for key in keys if _TAG + key in experiment.tags), None)
    )


def address(experiment_id: str, key: str | None) -> str:
    view, mode = f"&viewStateShareKey={key}" if key else "", "TABLE" if key == "study-answers" else "CHART"
    return f"#/experiments/{experiment_id}/runs?workflowType=machine_learning&compareRunsMode={mode}{view}"


def way_back(experiment_id: str, key: str) -> dict[str, str]:
    """A run's description. MLflow's own links forget the view and the mode."""
    return {_DESCRIPTION: f"[Back to the comparison]({address(experiment_id, key)})"}


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
