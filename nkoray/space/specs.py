"""The short ways to write a parameter: a pair, or a mapping as a config and a journal hold it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from nkoray.errors import InputError, check_word, closest
from nkoray.space.parameters import Choice, Int, Parameter, Real

_RANGE_KEYS = ("low", "high", "log", "type", "step")
_CHOICE_KEYS = ("choices", "ordered")
_NUMBER = r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*"
_PAIR_AS_TEXT = re.compile(rf"\s*\({_NUMBER},{_NUMBER}\)\s*")  # YAML has no tuples: it reads (0, 300) as text


def as_parameter(spec: Any) -> Parameter:
    if isinstance(spec, Parameter):
        return spec
    if isinstance(spec, Mapping):
        return _from_mapping(spec)
    if isinstance(spec, list | tuple | np.ndarray) and len(spec) == 2 and not isinstance(spec[0], str):
        return Real(*spec)
    if isinstance(spec, str) and len(spec) < 100 and (pair := _PAIR_AS_TEXT.fullmatch(spec)):
        return Real(float(pair[1]), float(pair[2]))
    if isinstance(spec, str):
        raise InputError(
            f"{spec!r} is text, not a range. In a config, write [0, 300] for a real number, "
            "{low: 0, high: 300, type: int} for a whole one, or {choices: [a, b]}."
        )
    raise InputError(
        f"{spec!r} is not a range. Give (low, high), or nkoray.Real, Int or Choice; "
        "in a config, [low, high] or {choices: [...]}."
    )


def _from_mapping(spec: Mapping[str, Any]) -> Parameter:
    for key in spec:
        if "choices" in spec and key in _RANGE_KEYS:
            raise InputError(
                f"{key!r} is not a key of this parameter. Remove it: a choice takes 'choices', 'ordered' and 'when'."
            )
        if key not in (*_RANGE_KEYS, *_CHOICE_KEYS, "when"):
            keys = _CHOICE_KEYS if "choices" in spec else (*_RANGE_KEYS, "choices")
            raise InputError(f"{key!r} is not a key of this parameter. {closest(key, (*keys, 'when'))}")
    if "choices" in spec:
        return Choice(spec["choices"], spec.get("ordered", False), spec.get("when"))
    if "low" not in spec or "high" not in spec:
        raise InputError("give both low and high, or choices.")
    if "ordered" in spec:
        raise InputError("'ordered' is for choices: a range is always in order. Remove it.")
    kind = check_word("type", spec.get("type", "real"), ["real", "float", "int", "integer"])
    options = {key: spec[key] for key in ("log", "step", "when") if key in spec}
    return (Int if kind.startswith("int") else Real)(spec["low"], spec["high"], **options)
