"""A grid's results as one table, read from its record."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nkoray.files import write_csv
from nkoray.store.grid.plan import GridPlan, GridStudy
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.rows import sample_curve

CURVE_STEPS = 50

_OUTCOMES = {
    "seed": "int64",
    "status": "object",
    "regret": "float64",
    "true_value": "float64",
    "value": "float64",
    "sd": "float64",
    "low": "float64",
    "high": "float64",
    "gap_closed": "float64",
    "s99": "float64",
    "increments": "float64",
    "failures": "Int64",
    "points": "Int64",
    "increments_at_answer": "float64",
    "stop_reason": "object",
    "answer": "object",
    "error": "object",
}
_FEASIBILITY = {"feasible": "boolean", "violation": "float64", "feasibility": "object"}
"""Columns that only a grid with constraints on outputs has."""
_COLUMNS = ["study", *GridStudy._fields, "dimension", *_OUTCOMES, *_FEASIBILITY]
_TYPES = _OUTCOMES | _FEASIBILITY | {"noise_sd": "float64", "noise_known": "bool", "initial_points": "Int64"}


@dataclass(frozen=True)
class GridResults:
    """`table` has a row per study that has ended, and holds nothing that depends on who ran it.

    Row by row, `curves` has the true value of the answer at `CURVE_STEPS` even shares of the budget
    (NaN before there is one), and `seconds` the time taken.
    """

    plan: GridPlan
    table: pd.DataFrame
    curves: np.ndarray
    seconds: np.ndarray

    @classmethod
    def read(cls, plan: GridPlan, record: GridRecord) -> GridResults:
        ended = {key: study for study in plan.studies() if (key := study.id) in record.entries}
        curves = np.full((len(ended), CURVE_STEPS), math.nan)
        seconds = np.zeros(len(ended))
        lines, outcomes = [], list(_OUTCOMES | _FEASIBILITY)
        as_text = json.JSONEncoder(ensure_ascii=False).encode
        for index, (study, row) in enumerate(zip(ended.values(), record.read_each(list(ended)), strict=True)):
            if "answer" in row:
                row["answer"] = as_text(row["answer"])
                curves[index] = sample_curve(row["curve"], study.budget, CURVE_STEPS)[1]
            seconds[index] = row["seconds"]
            dimension = plan.problems[study.problem].dimension
            lines.append((row["study"], *study, dimension, *map(row.get, outcomes)))
        table = pd.DataFrame(lines, columns=_COLUMNS).astype(_TYPES)
        unused = list(_FEASIBILITY) if table.feasible.isna().all() else []
        return cls(plan, table.drop(columns=unused), curves, seconds)

    def write(self, folder: Path) -> None:
        write_csv(folder / "results.csv", self.table)
