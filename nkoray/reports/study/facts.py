"""The tables of a study's report."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkoray.analysis.analysis import Analysis
from nkoray.analysis.prospects import best_distinct
from nkoray.analysis.ranges import ranges, tolerances_of
from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.phrases import MOST_NAMED, failure_cause, setting, settings, to_precision, with_margin
from nkoray.reports.page import number
from nkoray.reports.study.landscape import MOST_OUTPUTS, Landscape
from nkoray.results.wording import estimate_words, interval_words, precision, shown_gain, value_words
from nkoray.space import Choice, Int, Parameter
from nkoray.store.stored import StoredStudy
from nkoray.study import TRUTH, Z95, Estimate

_MOST_CAUSES, _LONGEST_MESSAGE = 8, 2000
_ALTERNATIVES = 5
MOST_LISTED = 10  # parameters, in a table that is read at a glance
_MOST_COLUMNS = _MOST_SHARES = 12
_LONGEST_HEADINGS = 60

Table = tuple[list[str], list[list[Any]]]
"""Headings and rows."""


def headlines(stored: StoredStudy) -> list[tuple[str, str, str]]:
    """Each objective or target at the answer, with its interval. Many are summed up by the study's value."""
    result, goal = stored.result, stored.optimizer.study.goal
    shown = {name: result.outputs[name] for name in goal.aims if name in result.outputs}
    if len(shown) > MOST_NAMED:
        shown = {goal.value_name: Estimate(result.value, result.sd, result.interval)}
    return [(name, value_words(each), interval_words(each)) for name, each in shown.items()]


def answer_table(stored: StoredStudy, analysis: Analysis | None) -> Table:
    result, space = stored.result, stored.optimizer.study.space
    names = [name for name in space.names if name in result.params | (result.baseline or {})]
    columns = {"Parameter": names}
    for heading, params in (("Answer", result.params), ("Baseline", result.baseline)):
        if params:
            columns[heading] = [setting(params.get(name, "not used")) for name in names]
    if analysis:
        rows = ranges(analysis, tolerances_of(analysis, None)).to_dict("index")
        columns["As good, if changed alone"] = [_range(rows[name]) if name in rows else "" for name in names]
    parameters = [space.parameters[name] for name in names]
    columns["Searched"] = [_searched(each) + f", when {each.when}" * bool(each.when) for each in parameters]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def as_good_words(analysis: Analysis) -> str:
    clauses = [
        f"{name} is within {to_precision(tolerance, analysis.default_tolerance(name))} of {analysis.goal.as_good_words}"
        for name, tolerance in tolerances_of(analysis, None).items()
    ]
    if len(clauses) > MOST_NAMED:
        clauses = [
            "no output is further from its target than at the answer by more than its tolerance or its noise"
        ]
    clauses += ["the requirements hold as they do there"] * bool(analysis.goal.limits)
    words = f"As good means that, by the model, {' and '.join(clauses)}."
    if len(analysis.space.linear[2]):
        words += " Here and in the charts, parameters that an equality binds give way in proportion."
    return words


def output_table(stored: StoredStudy) -> Table:
    goal, before, rows = stored.optimizer.study.goal, at_baseline(stored), []
    judged = *stored.result.requirements, *stored.result.targets
    for name, estimate in stored.result.outputs.items():
        roles = [goal.role(name)] if name in goal.objectives else []
        roles += [f"{each.constraint}: {each.verdict}" for each in judged if each.output == name]
        cells = [value_words(estimate), interval_words(estimate)]
        cells += [before[name][1]] if before else []
        rows.append([name, *cells, ", ".join(roles)])
    return ["Output", "At the answer", "95% interval", *["At the baseline"] * bool(before), "Goal"], rows


def at_baseline(stored: StoredStudy) -> dict[str, tuple[float, str]]:
    """Each output there, also in words. The objective's is the answer's plus the gain, so the three agree."""
    study, result = stored.optimizer.study, stored.result
    if study.baseline is None or result.gain is None:
        return {}
    estimator, means = any(map(study.measure_of, result.outputs)) and Estimator(study), {}
    for name, each in result.outputs.items():
        if estimator and study.measure_of(name):  # It is no mean of single results.
            found = estimator.measured(name, Holdout.own(study, study.baseline))
            means[name] = (found.value, precision(found)) if found else (math.nan, math.nan)
        else:  # The baseline has fewer results than the answer, so it is given a digit less.
            means[name] = study.outputs[name].mean(study.baseline), 10 * precision(each)
    if first := study.goal.value_output:
        means[first] = result.value + study.sign * result.gain.value, precision(shown_gain(result))
    return {name: (mean, to_precision(mean, sd)) for name, (mean, sd) in means.items()}


def importance_table(landscape: Landscape) -> Table:
    shares = {name: landscape.analysis.importance(name) for name in landscape.outputs[:MOST_OUTPUTS]}
    names = [landscape.space.free[axis] for axis in landscape.ranked]
    rows = [[name, *(each[name] for each in shares.values())] for name in names[:_MOST_SHARES]]
    if rest := names[_MOST_SHARES:]:
        rows.append([f"{len(rest)} more", *(each[rest].sum() for each in shares.values())])
    return ["Parameter", *shares], rows


def alternatives_table(stored: StoredStudy, landscape: Landscape) -> Table | None:
    """The answer, and under it the best settings that differ from it and from each other."""
    analysis, study, at = landscape.analysis, stored.optimizer.study, stored.result.outputs
    if not (points := best_distinct(analysis, _ALTERNATIVES, study.baseline)):
        return None
    chosen = [stored.result.params, *(study.points.params[point] for point in points)]
    names = [name for name in study.space.free if any(name in each for each in chosen)]
    places, outputs = study.points.units[points], landscape.outputs[:MOST_OUTPUTS]
    outputs = [name for name in outputs if name in study.goal.needed or not study.goal.measures]
    columns: list[list[Any]] = [
        ["answer", *range(2, len(chosen) + 1)],
        *(
            [estimate_words(at[name], ""), *map(_with_margin, *analysis.model(name).predict(places))]
            for name in outputs
        ),
        [_increments_at(stored, each) for each in chosen],
        *([number(each[name]) if name in each else "" for each in chosen] for name in names),
    ]
    headings = ["", *outputs, "Increments", *names]
    if (
        len(headings) > _MOST_COLUMNS or sum(map(len, outputs)) > _LONGEST_HEADINGS
    ):  # Turned, it fits the page.
        first, *rows = ([heading, *column] for heading, column in zip(headings, columns, strict=True))
        return first, rows
    return headings, [list(row) for row in zip(*columns, strict=True)]


def luckiest(stored: StoredStudy, analysis: Analysis) -> tuple[list[list[str]], str] | None:
    """Where the best single result might be taken for the answer: the two side by side, and why they differ."""
    study, history, params = stored.optimizer.study, stored.history, stored.result.params
    results = history[(history["fidelity"] == study.fidelities.names[TRUTH]) & history["value"].notna()]
    if results["value"].nunique() < 2 or study.goal.needed != (study.goal.sole_output,):
        return None
    at_answer = stored.result.outputs[study.goal.first]
    if study.goal.measures or study.scenarios or precision(at_answer) == 0:
        return None
    row = results.loc[(study.sign * results["value"]).idxmin()]
    point, best, model = int(row["point"]), float(row["value"]), analysis.model(study.goal.first)
    mean, sd = model.predict(np.array([analysis.answer, study.points.units[point]]))
    other = study.points.params[point]

    def shown(value: float) -> str:
        return to_precision(value, sd.min())

    opening = f"The best single result of the {len(results):,} was {shown(best)}"
    if other == params:
        return [], f"{opening}, at the answer itself."
    if study.sign * (mean[1] - best) <= 1e-4 * np.median(np.abs(model.data.means - best)):
        luck = "The model finds no luck in it."
    else:
        luck = (
            f"The model expects {shown(mean[1])} there and puts the rest down to noise: the best of many "
            "noisy results is nearly always better than its point really is."
        )
    if abs(mean[1] - mean[0]) < math.hypot(*sd):
        verdict = "With all results weighed together, the two points are about as good as each other."
    elif study.sign * (mean[1] - mean[0]) > 0:
        verdict = "With all results weighed together, the answer is the better point."
    else:
        verdict = "Even so, the model rates that point above the answer. Measure both again."
    points = study.points.named(params), point
    names = [name for name in study.space.free if name in params | other]
    where = [[name, setting(params.get(name, "")), setting(other.get(name, ""))] for name in names]
    if len(where) > MOST_LISTED:
        where = [["Point in history.csv", *("–" if each is None else str(each) for each in points)]]
    rows = [
        *where,
        ["Increments there", *(number(_increments_at(stored, each)) for each in (params, other))],
        ["The mean there", estimate_words(at_answer), _with_margin(mean[1], sd[1])],
    ]
    return rows, f"{opening}, at another point. {luck} {verdict}"


def failure_causes(stored: StoredStudy) -> list[dict[str, Any]]:
    """The commonest causes, each with its first case."""
    failed = stored.history[stored.history["error"].notna()]
    kinds, causes = failed["error"].map(failure_cause), []
    for kind, count in kinds.value_counts().head(_MOST_CAUSES).items():
        first = failed[kinds == kind].iloc[0]
        params, message = stored.optimizer.study.points.params[int(first["point"])], first["error"]
        if len(message) > _LONGEST_MESSAGE:
            message = message[: _LONGEST_MESSAGE // 2] + "\n…\n" + message[-_LONGEST_MESSAGE // 2 :]
        causes.append({"count": int(count), "message": message, "where": settings(params)})
    return causes


def setting_rows(given: Mapping[str, Any]) -> list[list[str]]:
    return [
        [key, _in_words(value)[:_LONGEST_MESSAGE]]
        for key, value in given.items()
        if value is not None and value is not False and (key, value) != ("outliers", "keep")
    ]


def _in_words(value: Any, nested: bool = False) -> str:
    if isinstance(value, Mapping):
        name = [str(value["name"])] if "name" in value and not nested else []
        entries = {
            key: each
            for key, each in value.items()
            if each not in (None, [], {}) and not (name and key == "name")
        }
        are_rows = not nested and all(isinstance(each, Mapping) for each in value.values())
        words = ("\n" if are_rows else ", ").join(
            name + [f"{key} = {_in_words(each, True)}" for key, each in entries.items()]
        )
    elif isinstance(value, list):
        words = (", " if nested else "\n").join(_in_words(each, nested) for each in value if each is not None)
    else:
        return "yes" if value is True and not nested else str(value)
    return f"({words})" if nested and ("," in words or " = " in words) else words


def _increments_at(stored: StoredStudy, params: Mapping[str, Any]) -> int:
    study = stored.optimizer.study
    point = study.points.named(params)
    return 0 if point is None else int(study.observations.time[point])


def _with_margin(mean: float, sd: float) -> str:
    return with_margin(mean, Z95 * sd)


def _range(row: Mapping[str, Any]) -> str:
    if row["choices"] is not None:
        return ", ".join(map(str, row["choices"]))
    if row["low"] == row["high"]:
        return "only this"
    if isinstance(row["answer"], int):
        return f"{row['low']:.0f} to {row['high']:.0f}"
    return " to ".join(to_precision(row[end], (row["high"] - row["low"]) / 3) for end in ("low", "high"))


def _searched(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        choices = [str(choice) for choice in parameter.choices]
        return ", ".join(choices) if len(choices) <= 8 else f"{len(choices)} choices"
    if parameter.low == parameter.high:
        return "fixed"
    notes = [f"{setting(parameter.low)} to {setting(parameter.high)}"]
    if isinstance(parameter, Int) and parameter.step == 1:
        notes.append("whole numbers")
    elif parameter.step:
        notes.append(f"in steps of {setting(parameter.step)}")
    return ", ".join(notes + ["log scale"] * parameter.log)
