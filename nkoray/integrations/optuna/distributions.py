"""Optuna's distributions as parameters, and the one range to search for a name whose range has changed."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from nkoray.errors import InputError
from nkoray.integrations.hosts import distinct, labels, place_of
from nkoray.space import Choice, Int, Real

_LASTING = 3  # trials in a row, after which a change of range is taken for a change of the script


def as_parameter(name: str, distribution: BaseDistribution) -> Real | Int | Choice:
    try:
        if isinstance(distribution, CategoricalDistribution):
            return Choice(distinct(labels(distribution.choices)))
        if isinstance(distribution, IntDistribution):
            return Int(distribution.low, distribution.high, bool(distribution.log), distribution.step)
        if isinstance(distribution, FloatDistribution):
            return Real(distribution.low, distribution.high, bool(distribution.log), distribution.step)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    raise InputError(
        f"{name}: a {type(distribution).__name__} cannot be searched. Use a float, int or categorical one."
    )


def from_optuna(value: Any, distribution: BaseDistribution) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return labels(distribution.choices)[int(distribution.to_internal_repr(value))]
    return value


def to_optuna(value: Any, distribution: Any) -> Any:
    """The choice that a label stands for, or the distribution's nearest number."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[place_of(value, labels(distribution.choices))]
    if not distribution._contains(value):
        value = min(max(value, distribution.low), distribution.high)
        if step := distribution.step:
            value = min(distribution.low + round((value - distribution.low) / step) * step, distribution.high)
    return int(value) if isinstance(distribution, IntDistribution) else float(value)


def searched(seen: Sequence[Any]) -> tuple[BaseDistribution, bool]:
    """The distribution to search, given those of one name in the trials' order; and whether it keeps changing.

    A range that was changed for good is searched as it now is. One that keeps changing depends on other
    parameters, and all that it has covered is searched.
    """
    latest = seen[-1]
    if not isinstance(latest, FloatDistribution | IntDistribution):
        return latest, False
    alike = [each for each in seen if type(each) is type(latest) and each.log == latest.log]
    runs = [(key, len(list(run))) for key, run in groupby((each.low, each.high, each.step) for each in alike)]
    if len(dict(runs)) == len(runs) and all(length >= _LASTING for _, length in runs[:-1]):
        return latest, False
    low, high = min(each.low for each in alike), max(each.high for each in alike)
    if isinstance(latest, FloatDistribution):
        return FloatDistribution(low, high, log=latest.log), True
    aligned = all(each.step == latest.step and (each.low - low) % latest.step == 0 for each in alike)
    return IntDistribution(int(low), int(high), log=latest.log, step=latest.step if aligned else 1), True
