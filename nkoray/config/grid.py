"""A grid's config: its factors, checked and resolved into a `Grid` before anything runs."""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkoray.config.document import Document
from nkoray.config.grid_levels import LevelsSection, entries, read_levels
from nkoray.config.grid_problems import read_label, read_problem
from nkoray.config.method import read_method
from nkoray.config.schema import Flag
from nkoray.errors import InputError, check_integer
from nkoray.grids.grid import Grid
from nkoray.methods.registry import describe_method, option_names
from nkoray.optimizer.goal_settings import check_goal
from nkoray.readers.durations import check_duration
from nkoray.simulators.identity import describe_callable
from nkoray.space import Space
from nkoray.store.grid.plan import (
    LEVELS,
    MAX_METHODS,
    MAX_SETTINGS,
    MAX_STUDIES,
    GridPlan,
    GridStudy,
    PlannedProblem,
)


class GridSection(LevelsSection):
    problems: Any
    methods: Any
    name: Any = None
    repeats: Any = 10
    seed: Any = 0
    stop_at_s99: Flag = False
    judging_increments: Any = 30
    increment_timeout: Any = None
    out: Any = None
    workers: Any = None
    resources: Any = None
    tracking: Any = None
    address: Any = None


def read_grid(document: Document) -> Grid:
    if "simulator" in document.data and "problems" not in document.data:
        raise document.mistake("this is a study's key. Run the file with `nkoray run`.", "simulator")
    section = document.validate(GridSection)
    document = dataclasses.replace(document, data=_with_lists(document.data))
    problems, planned, methods = {}, {}, {}
    definitions: dict[str, dict[str, Any]] = {"problems": {}, "methods": {}}

    for keys in entries(document, "problems"):
        label, problem, definition = read_problem(document, *keys)
        if label in problems:
            raise document.mistake(f"{label!r} is listed twice. Remove one, or give it a `label`.", *keys)
        dimension = Space(problem.space).dimension
        levels = read_levels(document, problem, dimension, *keys)
        problems[label], definitions["problems"][label] = problem, definition
        minimum = None if problem.minimum is None else float(problem.minimum)
        planned[label] = PlannedProblem(label, dimension, problem.direction, minimum, levels)
    if document.get("noise_sd") is not None and all(p.simulate is not None for p in problems.values()):
        raise document.mistake("every problem here makes its own noise. Remove this key.", "noise_sd")

    places = {}
    for keys in entries(document, "methods", most=MAX_METHODS):
        label, method, definition = _read_method(document, *keys)
        if label in methods:
            raise document.mistake(f"{label!r} is listed twice. Remove one, or give it a `label`.", *keys)
        methods[label], definitions["methods"][label], places[label] = method, definition, keys

    with document.at():
        plan = GridPlan(
            name=read_label(document, "name") or (document.path.stem if document.path else "grid"),
            problems=planned,
            methods=list(methods),
            repeats=check_integer("repeats", section.repeats, 1, MAX_STUDIES),
            seed=check_integer("seed", section.seed, 0),
            stop_at_s99=section.stop_at_s99,
            judging_increments=check_integer("judging_increments", section.judging_increments, 1, 10**6),
        )
        _check_size(plan)
        if (limit := section.increment_timeout) is not None:
            limit = check_duration("increment_timeout", limit)
    grid = Grid(plan, problems, methods, definitions, limit)
    _try_methods(document, grid, places)
    return grid


def _with_lists(value: Any) -> Any:
    """From Python, levels may come as a range or an array."""
    if isinstance(value, Mapping):
        return {
            key: item if key in ("space", "simulator") else _with_lists(item) for key, item in value.items()
        }
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_with_lists(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _read_method(document: Document, *keys: Any) -> tuple[str, Any, dict[str, Any]]:
    """Its label, what `Grid` takes, and its definition."""
    entry, label = document.get(*keys), read_label(document, *keys, "label")
    if isinstance(entry, Mapping):
        entry = {key: value for key, value in entry.items() if key != "label"}
        siblings = [entry] * (keys[1] + 1) if len(keys) > 1 else entry
        document = dataclasses.replace(document, data={**document.data, "methods": siblings})
    is_labelled_object = isinstance(entry, dict) and list(entry) == ["method"]
    method = entry["method"] if is_labelled_object else read_method(document, *keys)
    with document.at(*keys):
        description = describe_method(method)
    name = description.pop("name")
    if name != "custom":
        spelled = method["name"] if isinstance(method, Mapping) else method
        default = " ".join([spelled.strip(), *(f"{key}={value}" for key, value in description.items())])
        options = dict(method) if isinstance(method, Mapping) else {"name": method}
        return label or default, options, {"name": name} | description
    given = entry if isinstance(entry, dict) and not is_labelled_object else {}
    options = {key: repr(value) for key, value in given.items() if key != "python"}
    default = " ".join([description["class"], *(f"{key}={value}" for key, value in options.items())])
    return label or default, method, describe_callable(method) | {"arguments": options}


def _check_size(plan: GridPlan) -> None:
    studies = plan.settings * len(plan.methods) * plan.repeats  # len() would overflow on the largest
    for count, most, what in ((plan.settings, MAX_SETTINGS, "settings"), (studies, MAX_STUDIES, "studies")):
        if count > most:
            raise InputError(
                f"this grid has {count:,} {what}, and the limit is {most:,}. Split it in several."
            )


def _try_methods(document: Document, grid: Grid, places: dict[str, tuple[Any, ...]]) -> None:
    """A mistake that would fail a whole column of studies is reported now, with its line."""
    for factor in ("initial_points", "kernel"):
        is_set = any(problem.levels[factor] != [None] for problem in grid.plan.problems.values())
        if is_set and not any(factor in option_names(method) for method in grid.methods.values()):
            raise document.mistake(f"{factor} is an option of none of these methods. Remove it.")
    for label, problem in grid.plan.problems.items():
        # Each level once is enough, and keeps this quick for the largest grid.
        longest = max(map(len, problem.levels.values()))
        cycles = zip(*(itertools.cycle(problem.levels[factor]) for factor in LEVELS), strict=False)
        for levels, method in itertools.product(itertools.islice(cycles, longest), grid.methods):
            try:
                check_goal(grid.optimizer(GridStudy._make((label, method, *levels, 0))).study)
            except InputError as error:
                raise document.mistake(f"on {label}, {error}", *places[method]) from None
