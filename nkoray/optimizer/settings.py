"""The settings of a study, each declared once: its type, default and check, and how it is stored.

The keys of a config, the journal's header and the check of a resume all follow from these declarations.
"""
# ruff: noqa: RUF009 (`setting` gives a field, not a default)

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import partial
from typing import Any, Self

from nkoray.errors import InputError, check_integer, check_number, check_word
from nkoray.methods.registry import describe_method
from nkoray.optimizer.conditions import check_fidelities, check_inputs, check_scenarios
from nkoray.optimizer.goal_settings import (
    check_constraints,
    check_direction,
    check_objective,
    check_setting,
    check_start,
    check_targets,
    read_goal,
)
from nkoray.optimizer.law_table import law_from_table, law_to_table
from nkoray.space import Space
from nkoray.space.constraints import read_constraints
from nkoray.study import MAX_BUDGET, UNNAMED, Goal, VarianceLaw
from nkoray.study.designs import Listed, as_space


@dataclass(frozen=True)
class Declaration:
    """All but the name and type of a setting, which are those of its field."""

    default: Any = MISSING
    check: Callable[[str, Any], Any] = lambda name, value: value
    """Gives the value in its standard form, which it must accept too. A default of None skips it."""
    may_change: bool = False
    """Whether a resume may give another value. If not, the setting defines the study."""
    store: Callable[[Any, Any], Any] = lambda value, settings: value
    """Gives the value as JSON, for the journal's header."""
    load: Callable[[Any], Any] = lambda stored: stored
    """Undoes `store`, where `check` does not accept the stored form."""


def setting(default: Any = MISSING, check: Any = Declaration.check, **how: Any) -> Any:
    """Declare a field. The constructor still requires it, so that no caller can forget to pass it on."""
    return field(metadata={"declaration": Declaration(default, check, **how)})


@dataclass(frozen=True, kw_only=True)
class Declared:
    """A group of settings, which are checked as it is built."""

    def __post_init__(self) -> None:
        for name, declared in self.declarations().items():
            value = getattr(self, name)
            if value is not None or declared.default is not None:
                object.__setattr__(self, name, declared.check(name, value))

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        return {each.name: each.metadata["declaration"] for each in fields(cls)}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {
            name: each.default for name, each in cls.declarations().items() if each.default is not MISSING
        }

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> Self:
        """Those of `given` that belong to the group, and the defaults of the rest."""
        return cls(**cls.defaults() | {name: given[name] for name in cls.declarations() if name in given})


def check_flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return bool(value)


def _stored_constraints(constraints: list[Any] | None, settings: "Settings") -> Any:
    functions = (each for each in settings.space.describe_constraints() if not isinstance(each, str))
    return constraints and [each if isinstance(each, str) else next(functions) for each in constraints]


def _variance_law(name: str, law: Any) -> Any:
    VarianceLaw(law)
    return law if callable(law) else float(law)


@dataclass(frozen=True, kw_only=True)
class Settings(Declared):
    """The arguments of `Optimizer`, which `optimize` takes too and explains."""

    budget: int = setting(check=partial(check_integer, low=1, high=MAX_BUDGET), may_change=True)
    space: Any = setting(check=lambda _, space: as_space(space), store=lambda space, _: space.describe())
    direction: str = setting("minimize", check_direction)
    method: Any = setting("auto", store=lambda method, _: describe_method(method))
    seed: int = setting(0, partial(check_integer, low=0))
    noise_variance: float | None = setting(None, partial(check_number, low=0))
    variance_law: float | Callable[[int], float] | None = setting(
        None,
        _variance_law,
        store=lambda law, settings: law_to_table(law, settings.max_time),
        load=law_from_table,
    )
    max_increments_per_point: int | None = setting(None, partial(check_integer, low=1))
    coarse_cost: float | None = setting(None, partial(check_number, low=0, high=1))
    objective: Any = setting(None, check_objective)
    targets: Any = setting(None, check_targets)
    constraints: Any = setting(None, check_constraints, store=_stored_constraints)
    baseline: Any = setting(None)
    start: Any = setting(None)
    common_random_numbers: bool | None = setting(None, check_flag)
    outliers: str = setting("keep", partial(check_word, valid=["keep", "drop"]))
    tolerance: float | None = setting(None, partial(check_number, low=0, strict=True), may_change=True)
    scenarios: Any = setting(None, check_scenarios)
    fidelities: Any = setting(None, check_fidelities)

    def __post_init__(self) -> None:
        super().__post_init__()
        settled = vars(self)
        if self.noise_variance is None:
            settled["noise_variance"] = VarianceLaw(self.variance_law).first_variance
        if self.common_random_numbers is None:
            settled["common_random_numbers"] = isinstance(self.space, Listed)
        self._settle_direction()
        self._check_places()
        check_inputs(self.space.names, scenarios=self.scenarios, fidelities=self.fidelities)
        if self.fidelities and self.coarse_cost is not None:
            raise InputError("fidelities take the place of coarse_simulator and coarse_cost. Keep one.")
        on_parameters, _ = read_constraints(self.constraints or [], self.space.names)
        if isinstance(self.space, Listed):
            self.space.check_all_meet(on_parameters)
        elif on_parameters and tuple(on_parameters) != self.space.constraints:
            guesses = filter(None, [self.baseline, *(self.start or ())])
            settled["space"] = Space(self.space.parameters, on_parameters, guesses)
            self._check_places()

    @property
    def goal(self) -> Goal:
        words = (
            self.objective
            if isinstance(self.objective, dict)
            else {self.objective or UNNAMED: self.direction}
        )
        return read_goal(words, self.targets, self.constraints, self.space.names, named=self.names_objective)

    @property
    def names_objective(self) -> bool:
        return bool(self.objective or self.targets)

    def _check_places(self) -> None:
        if isinstance(self.space, Listed):
            self._check_suits_designs()
            vars(self)["baseline"] = None if self.baseline is None else self.space.label_of(self.baseline)
        elif self.baseline is not None:
            vars(self)["baseline"] = check_setting("baseline", self.baseline, self.space)
        if self.start is not None:
            vars(self)["start"] = check_start(self.start, self.space)

    def _check_suits_designs(self) -> None:
        unsuited = {
            "method": describe_method(self.method) != {"name": "auto"},
            "objective": isinstance(self.objective, dict),
            "outliers": self.outliers == "drop",
            "fidelities": len(self.fidelities or ()) > 1,
        } | {key: getattr(self, key) is not None for key in ("start", "targets", "coarse_cost")}
        for key in filter(unsuited.get, unsuited):
            raise InputError(
                f"{key}: this does not go with Designs, which are all run as listed, by a method of their own, for one "
                "objective and with every result counted. Remove it, or give a space to search."
            )

    def _settle_direction(self) -> None:
        """`direction` becomes that of the first objective, and a mapping of one becomes its name."""
        if self.targets and self.objective:
            raise InputError(
                "targets take the place of objective. Keep one; a constraint can bound an output."
            )
        if self.targets and self.direction == "maximize":
            raise InputError("direction has no meaning with targets. Remove it.")
        if isinstance(self.objective, dict):
            first, direction = next(iter(self.objective.items()))
            if self.direction not in ("minimize", direction):
                raise InputError(
                    f"direction contradicts objective, which says to minimize {first}. Remove it."
                )
            vars(self).update(
                direction=direction, objective=self.objective if len(self.objective) > 1 else first
            )

    @property
    def max_time(self) -> float:
        return self.max_increments_per_point or math.inf
