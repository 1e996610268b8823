"""The views of one grid: a chart for each of its problems, and an axis for each factor that it varies."""

import itertools
import json
import math
import re
import zlib
from collections.abc import Iterator
from typing import Any

from nkoray.store.grid.plan import LEVELS, GridPlan, PlannedProblem
from nkoray.tracking.store import safe_key
from nkoray.tracking.views import read_view

SIZES_TAG = "nkoray.sizes"
STUDY_TAG = "nkoray.grid_study"

_MOST_SETTINGS = 40
_RUNS_LOADED = 100  # MLflow's charts draw only the runs of its first page.
# On SQLite, sorting by a param takes the runs that match times all runs. In a larger grid, few must match.
_LARGE = 5000
_LONGEST_VIEW = 4500  # Some servers hold at most 5,000 characters in an experiment's tag.


def grid_views(plan: GridPlan) -> dict[str, dict[str, Any]]:
    views = {"regret-curves": _curves(plan), "factors": _factors(plan)}
    for problem, params in itertools.islice(_settings(plan), _MOST_SETTINGS):
        if any(re.search(r"""['"`\\]""", value) for value in params.values()):
            continue  # MLflow's filters have no way to escape these.
        view = read_view("regret-curves")
        query = " and ".join(f"params.{key} = '{value}'" for key, value in params.items())
        words = ", ".join(value if key == "problem" else f"{key} {value}" for key, value in params.items())
        view["state"] |= {
            "searchFilter": query + _first_repeats(plan),
            "compareRunCharts": [_chart(problem, measure(problem), words)],
        }
        views[f"regret-{zlib.crc32(query.encode()):08x}"] = view | {"name": f"Regret on {words}"}
    return views


def measure(problem: PlannedProblem) -> str:
    """The metric that holds a study's curve."""
    return "true_value" if problem.minimum is None else "regret"


def own_metric(problem: PlannedProblem) -> str:
    """The same curve under a name of the problem's own, since a chart cannot choose runs, only a metric."""
    return f"{safe_key(problem.label)} {measure(problem)}"


def sizes(problem: PlannedProblem, budget: int, initial_points: int | None) -> str:
    """A study's sizes by the dimension, in which form one filter can choose them across problems."""
    each = max(problem.dimension, 1)
    return f"budget {budget / each:g}d" + (f", {initial_points / each:g}d points" if initial_points else "")


def as_param(level: Any) -> str:
    return "default" if level is None else str(level)


def _curves(plan: GridPlan) -> dict[str, Any]:
    view = read_view("regret-curves")
    charts: list[dict[str, Any]] = []
    view["state"]["compareRunCharts"] = charts
    chosen = _one_setting(plan) if plan.settings * len(plan.methods) > _RUNS_LOADED else {}
    view["state"]["searchFilter"] += "".join(f" and {key} = '{value}'" for key, (value, _) in chosen.items())
    view["state"]["searchFilter"] += _first_repeats(plan)
    for problem in plan.problems.values():
        where = ", ".join([problem.label, *(words for _, words in chosen.values())])
        charts.append(_chart(problem, own_metric(problem), where) | {"uuid": f"problem-{len(charts)}"})
        if len(json.dumps(json.dumps(view, separators=(",", ":")))) > _LONGEST_VIEW:
            charts.pop()
            break
    if len(charts) > 1 and len(plan.methods) <= 4:  # A legend shows only its first two lines.
        view["state"]["compareRunSections"][0] |= {"columns": 2, "cardHeight": 400}
    return view


def _first_repeats(plan: GridPlan) -> str:
    """The clause of a large grid's filter that keeps to the repeats of one digit."""
    return " and params.repeat LIKE '_'" if len(plan) > _LARGE else ""


def _one_setting(plan: GridPlan) -> dict[str, tuple[str, str]]:
    """By filter key, the first level of each varied factor on which all problems agree, and its words.

    Without this, a large grid's first page would hold a few problems, and other settings for each method.
    """
    problems, chosen = list(plan.problems.values()), {}
    varied = [factor for factor in LEVELS if any(len(problem.levels[factor]) > 1 for problem in problems)]
    for factor in varied:
        if len(firsts := {as_param(problem.levels[factor][0]) for problem in problems}) == 1:
            chosen[f"params.{factor}"] = (first := firsts.pop(), f"{factor} {first}")
    if any(f"params.{factor}" not in chosen for factor in {"budget", "initial_points"} & set(varied)):
        firsts = {
            sizes(each, each.levels["budget"][0], each.levels["initial_points"][0]) for each in problems
        }
        if len(firsts) == 1:
            chosen[f"tags.`{SIZES_TAG}`"] = (first := firsts.pop(), first)
    return chosen


def _chart(problem: PlannedProblem, metric: str, where: str) -> dict[str, Any]:
    return read_view("regret-curves")["state"]["compareRunCharts"][0] | {
        "displayName": f"Mean {measure(problem).replace('_', ' ')} on {where}",
        "metricKey": metric,
        "selectedMetricKeys": [metric],
        "scaleType": "linear" if problem.minimum is None else "log",
    }


def _factors(plan: GridPlan) -> dict[str, Any]:
    """A factor that merely follows the problem, as a budget of 20d does, gets no axis."""
    problems = plan.problems.values()
    varied = [factor for factor in LEVELS if any(len(problem.levels[factor]) > 1 for problem in problems)]
    names = ["problem"] * (len(problems) > 1) + varied + ["method"] * (len(plan.methods) > 1)
    view = read_view("factors")
    if len(plan) > _LARGE:  # Ids are hashes, so those that begin alike are a random sample.
        digits = int(math.log(len(plan) / _RUNS_LOADED, 16))
        view["state"]["searchFilter"] = f"tags.`{STUDY_TAG}` LIKE '{'0' * digits}%'"
    # A chart leaves out the runs that lack its metric, so each measure has its own.
    chart = view["state"]["compareRunCharts"].pop() | {"selectedParams": names or ["repeat"]}
    for metric in sorted(set(map(measure, problems))):
        view["state"]["compareRunCharts"].append(chart | {"uuid": metric, "selectedMetrics": [metric]})
    return view


def _settings(plan: GridPlan) -> Iterator[tuple[PlannedProblem, dict[str, str]]]:
    """Each setting that has a regret, by its problem and the factors that vary there.

    Where they are too many, the factors that a user can tune are averaged over, so that every problem has views.
    """
    pooled = ("initial_points", "kernel") if plan.settings > _MOST_SETTINGS else ()
    for label, problem in plan.problems.items():
        varied = {name: each for name, each in problem.levels.items() if len(each) > 1 and name not in pooled}
        for levels in itertools.product(*varied.values()) if problem.minimum is not None else ():
            yield problem, {"problem": label} | dict(zip(varied, map(as_param, levels), strict=True))
