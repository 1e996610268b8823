"""Tune's metrics as a study's objectives and outputs."""

import math
import reprlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from ray.tune.result import AUTO_RESULT_KEYS

from nkoray.errors import InputError, check_word
from nkoray.optimizer.goal_settings import check_objective

_MOST_OTHER_METRICS = 50
_DIRECTIONS = {"min": "minimize", "max": "maximize"}
_TUNES_OWN = {*AUTO_RESULT_KEYS, "done", "should_checkpoint", "checkpoint_dir_name"}


def objective_of(metric: Any, mode: Any) -> dict[str, str]:
    """A metric whose mode is "obs" is only observed."""
    metrics, modes = ([each] if isinstance(each, str) else list(each) for each in (metric, mode))
    if len(metrics) != len(modes):
        raise InputError(f"metric names {len(metrics)} and mode {len(modes)}. Give a mode for each metric.")
    words = [check_word("mode", each, ["min", "max", "obs"]) for each in modes]
    objective = {name: _DIRECTIONS[word] for name, word in zip(metrics, words, strict=True) if word != "obs"}
    check_objective("metric", objective)
    return objective


def check_texts(constraints: Any) -> list[str]:
    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints] * bool(constraints)
    if not all(isinstance(each, str) for each in listed):
        raise InputError(
            "constraints must be texts such as 'latency <= 20', since a function cannot be saved."
        )
    return [each.strip() for each in listed]


def by_metric(value: Any, metric: Any) -> Mapping[str, Any]:
    """A result that was given by hand, as a trial would report it."""
    if isinstance(value, Mapping):
        return value
    names, values = [metric] if isinstance(metric, str) else list(metric or ()), np.ravel(value).tolist()
    if len(names) != len(values):
        raise InputError(f"an evaluated point has the result {value!r}. Give one number for each of {names}.")
    return dict(zip(names, values, strict=True))


def outputs_in(result: Mapping[str, Any], needed: Collection[str], seen: Collection[str]) -> dict[str, Any]:
    """The metrics that the search needs, and up to a limit the other numbers that the trainable reported."""
    outputs = {name: _number(result[name]) for name in needed if name in result}
    known = {*seen, *needed}
    for name, value in result.items():
        is_tunes = not isinstance(name, str) or name in _TUNES_OWN or name.startswith("config/")
        has_room = name in known or len(known) < len(needed) + _MOST_OTHER_METRICS
        if not is_tunes and has_room and name.strip() and isinstance(number := _number(value), float):
            outputs[name] = number
            known.add(name)
    return outputs


def _number(value: Any) -> float | str:
    """A finite number, or else text that says what stood in its place."""
    if not isinstance(value, str | bytes):
        with suppress(TypeError, ValueError, OverflowError, RuntimeError):
            if math.isfinite(number := float(value)):
                return number
    return f"the trial reported {reprlib.repr(value)}"
