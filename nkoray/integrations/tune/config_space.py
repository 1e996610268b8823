"""A Tune search space as flat parameters, and a template that makes a trial's config from their values.

A template is a tree of lists, so that it fits in JSON. Each begins with its kind: ["constant", value],
["range", name], ["choice", name, labels, templates], ["dict", keys, templates], or "list" or "tuple" likewise.
"""

import math
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from ray.tune.search import sample

from nkoray.errors import InputError, closest
from nkoray.integrations.hosts import as_json, compared, distinct, labels, place_of
from nkoray.space import Choice, Int, Real

Template = list[Any]

_NORMAL_SDS = 3
# Tune puts a pair that begins with one of these in the place of an object or a function, until a trial starts.
_OBJECT, _FUNCTION = "__ref_ph", "__fn_ph"


@dataclass
class ConfigSpace:
    parameters: dict[str, Any] = field(default_factory=dict)
    template: Template | None = None
    doubts: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, config: Any) -> Self:
        if not isinstance(config, dict):
            raise InputError(f"space must be a dict, as Tune's param_space is, not {reprlib.repr(config)}.")
        space = cls()
        space.template = space._read(config, "")
        return space

    def config(self, params: Mapping[str, Any]) -> dict[str, Any]:
        if self.template is None:
            raise InputError(
                "the saved space held objects, which are not stored. Give the Searcher its space."
            )
        return _fill(self.template, params)

    def params(self, config: Any, *, whole: bool) -> dict[str, Any]:
        """The values in a config, nested or under flat names.

        A `whole` one is a past trial's: it must set all that it used, and may hold anything else.
        """
        if not isinstance(config, Mapping):
            raise InputError(f"a point must be a dict such as {{'x': 0.5}}, not {reprlib.repr(config)}.")
        template = self.template or ["dict", [], []]
        flat = {key: config[key] for key in config if key in self.parameters and key not in template[1]}
        nested = {key: each for key, each in config.items() if key not in flat}
        params = flat | _match(template, nested, "", strict=not whole)
        if whole:
            try:
                _fill(template, params)
            except (KeyError, ValueError) as error:
                raise InputError(f"a point that was evaluated has no valid value for {error}.") from None
        return {name: each.item() if isinstance(each, np.generic) else each for name, each in params.items()}

    def _read(self, value: Any, name: str, when: str | None = None) -> Template:
        if isinstance(value, dict) and list(value) in (["grid_search"], ["eval"]):
            raise InputError(
                f"{name}: a searcher cannot take {next(iter(value))}. Use tune.choice or a range."
            )
        if isinstance(value, tuple) and _is_placeholder(value, _FUNCTION):
            self.doubts.append(
                f"{name} comes from tune.sample_from, so it is not searched. If it is random, it counts as noise."
            )
        if isinstance(value, dict) or type(value) in (list, tuple):
            items = dict(value if isinstance(value, dict) else enumerate(value))
            kind = "dict" if isinstance(value, dict) else type(value).__name__
            return [
                kind,
                list(items),
                [self._read(each, _below(name, key), when) for key, each in items.items()],
            ]
        if not isinstance(value, sample.Domain):
            return ["constant", value]
        if name in self.parameters:
            raise InputError(f"two parameters have the path {name}. Rename one.")
        is_choice = isinstance(value, sample.Categorical) and not value.is_grid()
        choices = getattr(value, "categories", [])
        named = labels([_shown(each) for each in choices])
        try:
            self.parameters[name] = replace(
                Choice(distinct(named)) if is_choice else self._range(value, name), when=when
            )
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if not is_choice:
            return ["range", name]
        options = [
            self._read(each, _below(name, place), compared(name, "==", named[place]))
            for place, each in enumerate(choices)
        ]
        return ["choice", name, named, options]

    def _range(self, domain: Any, name: str) -> Real | Int:
        if isinstance(domain, sample.Function):
            raise InputError(
                "tune.sample_from cannot be searched. Put it in param_space, where Tune calls it."
            )
        sampler, step = domain.get_sampler(), None
        if isinstance(sampler, sample.Quantized):
            sampler, step = sampler.get_sampler(), sampler.q
        if not isinstance(domain, sample.Float | sample.Integer) or not isinstance(
            sampler, sample.Uniform | sample.LogUniform | sample.Normal
        ):
            raise InputError(
                "this kind of domain cannot be searched. Use one of Tune's ranges, or tune.choice."
            )
        low: Any = domain.lower
        high: Any = domain.upper
        log = isinstance(sampler, sample.LogUniform)
        if isinstance(sampler, sample.Normal):
            low, high = sampler.mean - _NORMAL_SDS * sampler.sd, sampler.mean + _NORMAL_SDS * sampler.sd
            self.doubts.append(
                f"{name} is normal, and the search needs bounds, so it is searched from {low:g} to {high:g} "
                f"({_NORMAL_SDS} SD). Use tune.uniform to set others."
            )
        if isinstance(domain, sample.Integer) and step in (None, 1):
            return Int(low, high - 1, log)
        if step:  # Tune's steps are the multiples of q, wherever the range begins.
            first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
            low, high = (float(f"{each * step:.15g}") for each in (first, last))
        if isinstance(domain, sample.Integer):
            return Int(low, high, log, step or 1)
        return Real(low, high, log, step)


def _fill(template: Template, params: Mapping[str, Any]) -> Any:
    kind, head, *rest = template
    if kind == "constant":
        return head
    if kind == "range":
        return params[head]
    if kind == "choice":
        return _fill(rest[1][place_of(params[head], rest[0])], params)
    values = [_fill(each, params) for each in rest[0]]
    if kind == "dict":
        return dict(zip(head, values, strict=True))
    return values if kind == "list" else tuple(values)


def _match(template: Template, value: Any, name: str, strict: bool) -> dict[str, Any]:
    """With `strict`, all that is not a parameter must be as the template has it."""
    kind, head, *rest = template
    if kind == "range":
        return {head: value}
    if kind == "choice":
        for label, option in zip(*rest, strict=True):
            with suppress(InputError):
                return {head: label} | _match(option, value, name, strict=True)
        if isinstance(value, str) and value in rest[0]:
            return {head: value}
        raise InputError(
            f"{head}: {reprlib.repr(value)} is not a choice. {closest(value, map(str, rest[0]))}"
        )
    if kind != "constant" and isinstance(value, Mapping if kind == "dict" else list | tuple):
        items = dict(value if isinstance(value, Mapping) else enumerate(value))
        templates = dict(zip(head, rest[0], strict=True))
        params: dict[str, Any] = {}
        if strict and kind != "dict" and len(items) != len(templates):
            raise InputError(f"{name} must have {len(templates)} items, as in the space.")
        for key, each in items.items():
            if key in templates:
                params |= _match(templates[key], each, _below(name, key), strict)
            elif strict:
                raise InputError(f"the space has no {_below(name, key)}. {closest(key, map(str, templates))}")
        return params
    if strict and not (kind == "constant" and _same(head, value)):
        raise InputError(f"{name} cannot be {reprlib.repr(value)}, which the space does not offer.")
    return {}


def _same(first: Any, second: Any) -> bool:
    if first is second or isinstance(first, bool) != isinstance(second, bool | np.bool_):
        return first is second
    return bool(np.array_equal(first, second))


def _below(name: str, key: Any) -> str:
    return f"{name}/{key}" if name else str(key)


def _is_placeholder(value: tuple[Any, ...], token: str) -> bool:
    return len(value) == 2 and isinstance(value[0], str) and value[0] == token


def _shown(choice: Any) -> Any:
    """A placeholder says nothing to a reader, so such a choice is to be labelled by its place."""
    text = as_json(choice) or ""
    return object() if _OBJECT in text or _FUNCTION in text else choice
