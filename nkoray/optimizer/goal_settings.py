"""Checks of the settings that say what a study is after. Each gives a standard form that it accepts too."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from nkoray.errors import InputError, check_number, check_word, closest
from nkoray.readers.results import MAX_OUTPUTS
from nkoray.space import Space
from nkoray.study import Goal

MAX_OBJECTIVES = 4
MAX_STARTS = 1000


def check_direction(name: str, word: Any) -> str:
    return check_word(name, word, ["minimize", "maximize", "minimise", "maximise"]).replace("ise", "ize")


def check_objective(name: str, objective: Any) -> str | dict[str, str]:
    if isinstance(objective, str):
        return _output(name, objective)
    if not (isinstance(objective, Mapping) and objective):
        raise InputError(
            f"{name} must be an output's name, or a mapping such as "
            f"{{'cost': 'minimize', 'service': 'maximize'}}, not {objective!r}."
        )
    if len(objective) > MAX_OBJECTIVES:
        raise InputError(
            f"{name} names {len(objective)} outputs, and the limit is {MAX_OBJECTIVES}. Make the rest constraints."
        )
    return {_output(name, key): check_direction(f"{name}.{key}", word) for key, word in objective.items()}


def check_targets(name: str, targets: Any) -> dict[str, tuple[float, float | None]]:
    if not (isinstance(targets, Mapping) and targets):
        raise InputError(
            f"{name} must map outputs to values, each with a tolerance if you like, as in "
            f"{{'k': 1.0, 'flux': (3.2, 0.1)}}, not {targets!r}."
        )
    return {_output(name, key): _target(f"{name}.{key}", target) for key, target in targets.items()}


def check_output_count(goal: Goal) -> None:
    """Refuse a goal that no result could serve. A stored study with one must still open, so `Settings` does not."""
    if len(goal.needed) > MAX_OUTPUTS:
        key = "targets" if len(goal.targets) > MAX_OUTPUTS else "constraints"
        raise InputError(
            f"{key}: the goal names {len(goal.needed):,} outputs, and a simulator may give at most {MAX_OUTPUTS}. "
            "Name fewer, or have the simulator combine some, such as by averaging neighbours on a curve."
        )


def check_constraints(name: str, constraints: Any) -> list[Any] | None:
    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    for each in listed:
        if not (isinstance(each, str) or callable(each) or (isinstance(each, dict) and "function" in each)):
            raise InputError(
                f"{name} must be a list of texts such as 'service >= 0.95', or of functions, not {each!r}."
            )
    return [each.strip() if isinstance(each, str) else each for each in listed] or None


def check_start(start: Any, space: Space) -> list[dict[str, Any]] | None:
    if hasattr(start, "iloc") and hasattr(start, "columns"):
        start = start.to_dict("records")
    listed = list(start) if isinstance(start, list | tuple) else [start]
    if len(listed) > MAX_STARTS:
        raise InputError(
            f"start holds {len(listed):,} settings, and the limit is {MAX_STARTS:,}. Keep the best."
        )
    return [check_setting("start", params, space) for params in listed] or None


def check_setting(name: str, params: Any, space: Space) -> dict[str, Any]:
    """A value for every parameter, typed as the simulator gets it. Reals stay exactly as given."""
    if not isinstance(params, Mapping):
        raise InputError(
            f"{name} must give each parameter's value by name, as in {{'x': 0.5}}, not {params!r}."
        )
    for key in params:
        if key not in space.names:
            raise InputError(f"{name}: there is no parameter {key!r}. {closest(key, space.names)}")
    try:
        unit = space.encode(params)
        space.check_allowed(unit)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    reals = {key for key, is_real in zip(space.free, space.continuous, strict=True) if is_real}
    return {key: float(params[key]) if key in reals else value for key, value in space.decode(unit).items()}


def _output(name: str, output: Any) -> str:
    if not (isinstance(output, str) and output.strip()):
        raise InputError(f"{name}: an output's name must be text, not {output!r}.")
    return output


def _target(name: str, target: Any) -> tuple[float, float | None]:
    if isinstance(target, str) and target.startswith("(") and target.endswith(")"):  # Python's pair, in YAML
        with suppress(ValueError):
            target = [float(part) for part in target[1:-1].split(",")]
    if isinstance(target, Mapping):
        for key in target:
            check_word(f"{name}: a key", key, ["value", "tolerance"])
        target = target.get("value"), target.get("tolerance")
    value, tolerance = target if isinstance(target, list | tuple) and len(target) == 2 else (target, None)
    if tolerance is not None:
        tolerance = check_number(f"{name}: the tolerance", tolerance, 0, strict=True)
    return check_number(name, value), tolerance
