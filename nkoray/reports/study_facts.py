"""The words and tables of a study's report."""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nkoray.phrases import setting, settings, to_precision
from nkoray.reports.landscape import Landscape
from nkoray.reports.page import number
from nkoray.space import Choice, Int, Parameter
from nkoray.store.stored import StoredStudy
from nkoray.store.summary import Definition
from nkoray.study import Z95

_MOST_CAUSES, _LONGEST_MESSAGE = 8, 2000


@dataclass(frozen=True)
class Luckiest:
    """The best single result beside the answer: rows of a name and two cells, and why they differ."""

    rows: list[list[str]]
    reason: str


def answer_rows(stored: StoredStudy) -> list[list[str]]:
    space = stored.optimizer.study.space
    return [
        [name, setting(value), _searched(space.parameters[name], value)]
        for name, value in stored.result.params.items()
    ]


def luckiest(stored: StoredStudy, landscape: Landscape) -> Luckiest | None:
    study, history = stored.optimizer.study, stored.history
    results = history[(history["fidelity"] == "fine") & history["value"].notna()]
    if len(results) < 2 or results["value"].nunique() == 1:
        return None
    row = results.loc[(study.sign * results["value"]).idxmin()]
    point, best = int(row["point"]), float(row["value"])
    places = np.array([landscape.answer, study.points.units[point]])
    mean, sd = landscape.predict(places)
    same = study.points.params[point] == stored.result.params
    points = [study.points.named(stored.result.params), point]
    time = [0 if each is None else int(study.observations.time[each]) for each in points]

    def shown(value: float) -> str:
        return to_precision(value, sd.min())

    def measured(each: int | None, count: int) -> str:
        return shown(study.sign * study.observations.mean(each)) if each is not None and count else "–"

    rows = [
        [name, setting(stored.result.params[name]), setting(study.points.params[point][name])]
        for name in study.space.free
    ]
    rows += [
        ["Increments there", *map(number, time)],
        ["Their mean", *map(measured, points, time)],
        [
            "Kriging mean there, ± 1.96 SD",
            *(f"{shown(m)} ± {shown(Z95 * s)}" for m, s in zip(mean, sd, strict=True)),
        ],
    ]
    opening = f"The best single result of the {len(results):,} was {shown(best)}"
    if study.sign * (mean[1] - best) <= 1e-4 * np.ptp(landscape.means):
        luck = "The model finds no luck in it."
    else:
        luck = (
            f"The model expects {shown(mean[1])} there and puts the rest down to noise: the best of many "
            "noisy results is nearly always better than its point really is."
        )
    if same:
        return Luckiest([], f"{opening}, at the answer itself. {luck}")
    if abs(mean[1] - mean[0]) < math.hypot(*sd):
        verdict = "With all results weighed together, the two points are about as good as each other."
    elif study.sign * (mean[1] - mean[0]) > 0:
        verdict = "With all results weighed together, the answer is the better point."
    else:
        verdict = "Even so, this page's model rates that point above the answer. Measure both again."
    return Luckiest(rows, f"{opening}, at another point. {luck} {verdict}")


def failure_causes(stored: StoredStudy) -> list[dict[str, Any]]:
    """The commonest causes, each with its first case. Messages that differ only in numbers are one cause."""
    failed = stored.history[stored.history["error"].notna()]
    if failed.empty:
        return []
    kinds = failed["error"].str[:200].str.replace(r"[-+]?\d[\d.e+-]*", "", regex=True).str.split("\n").str[0]
    causes = []
    for kind, count in kinds.value_counts().head(_MOST_CAUSES).items():
        first = failed[kinds == kind].iloc[0]
        params, message = stored.optimizer.study.points.params[int(first["point"])], first["error"]
        if len(message) > _LONGEST_MESSAGE:
            message = message[: _LONGEST_MESSAGE // 2] + "\n…\n" + message[-_LONGEST_MESSAGE // 2 :]
        causes.append({"count": int(count), "message": message, "where": settings(params)})
    return causes


def setting_rows(definition: Definition, run_id: str | None) -> list[list[str]]:
    given = definition.settings | {
        "earlier results": definition.earlier_results or None,
        "MLflow run": run_id,
    }
    return [
        [key, (value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))[:_LONGEST_MESSAGE]]
        for key, value in given.items()
        if value is not None
    ]


def _searched(parameter: Parameter, value: Any) -> str:
    if isinstance(parameter, Choice):
        choices = [str(choice) for choice in parameter.choices]
        return ", ".join(choices) if len(choices) <= 8 else f"{len(choices)} choices"
    if parameter.low == parameter.high:
        return "fixed"
    notes = [f"{setting(parameter.low)} to {setting(parameter.high)}"]
    notes += ["whole numbers"] * isinstance(parameter, Int) + ["log scale"] * parameter.log
    edge = "; the answer is at the edge" if value in (parameter.low, parameter.high) else ""
    return ", ".join(notes) + edge
