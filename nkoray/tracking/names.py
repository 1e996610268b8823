"""Runs of studies that share a name are told apart by what differs between them."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

FAMILY_TAG = "nkoray.family"
GIVEN_TAG = "nkoray.run_name"
"""The name that a run was last given here. One that has another was renamed by its user, and keeps that."""

_LONGEST_VALUE, _LONGEST_NAME = 24, 250  # The latter is MLflow's column.


def distinct_names(name: str, runs: Sequence[Any]) -> list[str]:
    """Each fact is added only if it tells more runs apart."""
    labels: list[tuple[str, ...]] = [()] * len(runs)
    params = sorted({key for run in runs for key in run.data.params} - {"method", "seed"})
    facts = [
        [run.data.params.get("method", "") for run in runs],
        *([f"{key} {run.data.params.get(key, 'default')}" for run in runs] for key in ("seed", *params)),
        [f"budget {run.data.tags.get('budget')}" for run in runs],
        [PurePath(run.data.tags.get("folder", "")).name for run in runs],
        [run.info.run_id[:6] for run in runs],
    ]
    for fact in facts:
        longer = [(*label, words) for label, words in zip(labels, fact, strict=True)]
        if len(set(longer)) > len(set(labels)) and all(
            len(each.partition(" ")[2]) <= _LONGEST_VALUE for each in fact
        ):
            labels = longer
    return [f"{name} ({', '.join(label)})"[:_LONGEST_NAME] if label else name for label in labels]
