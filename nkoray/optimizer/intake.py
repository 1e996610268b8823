"""Whether a result serves the study: which output is the objective, and whether those it needs are there."""

import math
import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple, NoReturn

from nkoray.errors import InputError, closest
from nkoray.optimizer.goal_settings import check_measures, placed
from nkoray.readers.results import (
    MAX_MAGNITUDE,
    MAX_OUTPUTS,
    Measurement,
    fault_in,
    is_named,
    read_outcome,
    read_outputs,
)
from nkoray.readers.samples import Digest, Samples
from nkoray.space.constraints.expression import Node
from nkoray.space.constraints.parser import Misplaced
from nkoray.study import UNNAMED, Goal, Study
from nkoray.study.measures.measure import FAILED, is_surely_a_measure, read_measure
from nkoray.study.measures.variables import Variable, check_takes_means, single_value

# A simulator may leave an output out where it cannot be had. One that never comes is a mistake in the name.
_PATIENCE = 8


class Reading(NamedTuple):
    measurements: dict[str, Measurement]
    """Of the outputs, and of each measure by this increment alone."""
    names: tuple[str, ...]
    """Of all the outputs that were given, with a number or not. A plain result has none."""
    fault: str | None
    variables: Mapping[str, float | Digest] = {}
    """What the measures take statistics of, and each output that gave samples."""

    @property
    def results(self) -> dict[str, tuple[float | Digest, float | None]]:
        """As `Study.observe` takes them."""
        known = {
            name: (0.0 if math.isnan(value) else value, v) for name, (value, v) in self.measurements.items()
        }
        return known | {name: (each, None) for name, each in self.variables.items()}


class Intake:
    """If the user named no objective, `infers` lets the simulator's only output be it.

    `refusal` says why the method cannot take measures and samples, if so.
    """

    def __init__(self, study: Study, infers: bool, refusal: str | None = None) -> None:
        self._study, self._infers, self._refusal = study, infers, refusal
        self._absences, self._is_settled = 0, False
        self._inputs = {*study.space.names, *study.fidelities.inputs[0], *(study.scenarios.inputs or [{}])[0]}
        self.names: dict[str, None] = {}
        """Every output that a result has named, in the order seen."""

    def read(
        self, outcome: Any, params: Mapping[str, Any], plain_will_do: bool = False, merged: str | None = None
    ) -> Reading:
        """Raises InputError where the mistake is in the study's settings, so that no result could serve.

        With `plain_will_do`, a plain number stands for the one output that the study needs, whatever its name.
        `merged` says what its numbers are, if they are means of several increments.
        """
        if isinstance(outcome, Samples):
            outcome = {UNNAMED: outcome}
        if not is_named(outcome):
            measurement = read_outcome(outcome)
            if fault := fault_in(*measurement):
                return Reading({}, (), fault)
            name, will_do = self._name_of_a_plain_number(plain_will_do)
            if not will_do:
                return Reading({}, (), f"the output {name!r} is missing: the simulator gave a plain number")
            if not self._study.goal.measures:
                return Reading({name: measurement}, (), None)
            outcome = {name: measurement}  # so that the history keeps it beside the measures
        outputs = read_outputs(outcome)
        many = {name: each for name, each in outputs.items() if isinstance(each, Samples | Digest)}
        names = tuple(name for name in outputs if not (name in many and name in self._study.goal.derived))
        measurements = self.note({name: outputs[name] for name in names})
        lacking = next((name for name in self.wanted() if name not in measurements), None)
        if lacking is None:
            return self._with_measures(Reading(measurements, names, None), many, params, merged)
        if lacking in outputs:
            return Reading(measurements, names, f"the output {lacking!r} has no number: {outputs[lacking]}")
        self._suspect_the_name(lacking)
        fault = f"the output {lacking!r} is missing: the simulator gave {', '.join(names) or 'none'}"
        return Reading(measurements, names, fault)

    def note(self, outputs: Mapping[str, Any]) -> dict[str, Measurement]:
        """Learn the names without judging the result, and give the outputs that have a number."""
        self._learn(outputs)
        means = {
            name: Digest.of(each.values, None) if isinstance(each, Samples) else each
            for name, each in outputs.items()
        }
        return {
            name: (each.mean if each.size else math.nan, None) if isinstance(each, Digest) else each
            for name, each in means.items()
            if not isinstance(each, str)
        }

    def wanted(self) -> list[str]:
        """The outputs without which an increment is of no use."""
        goal = self._study.goal
        others = self._inputs | ({FAILED} if goal.counts_failures else set())
        return [name for name, user in goal.reads.items() if name == user or name not in others]

    def check_names(self, names: Collection[str]) -> None:
        """Refuse the settings before the start, for a simulator that declares its outputs."""
        self._study.take_as_outputs(names)
        if self._infers:
            sole_objective(names)
        for name in self.wanted():
            if name not in names and not (self._infers and name == UNNAMED):
                self._refuse(name, names)
        self._settle()

    def _settle(self) -> None:
        """The outputs are known, so the texts that are none of them are measures."""
        if self._refusal and self._study.goal.measures:
            raise InputError(self._refusal)
        check_measures(self._study, self._study.goal.measures)
        self._is_settled = True

    def _with_measures(
        self, reading: Reading, many: Mapping[str, Any], params: Mapping[str, Any], merged: str | None
    ) -> Reading:
        """`many` holds samples as the simulator gave them, or their digests as the journal has them."""
        goal = self._study.goal
        if not (goal.measures or many):
            return reading
        if not self._is_settled:
            self._settle()
        if self._refusal and many.keys() & goal.needed:
            raise InputError(self._refusal)
        # Inside a statistic, an output goes before an input of the same name.
        values: dict[str, Any] = {FAILED: 0.0, **params}
        values |= {name: mean for name, (mean, _) in reading.measurements.items()}
        if goal.counts_failures and values[FAILED] not in (0, 1):
            raise InputError(
                f"in prob(), {FAILED} is true of a run that gave no result, and the simulator has an output "
                f"{FAILED!r} that is {values[FAILED]:g}. Rename that output."
            )
        values |= {name: each.values for name, each in many.items() if isinstance(each, Samples)}
        found: dict[str, float | Digest] = {}
        plain = {name: Variable(Node("name", value=name)) for name in many}
        for key, variable in (plain | goal.variables).items():
            found[key] = many[key] if isinstance(many.get(key), Digest) else variable.result(values)
            number = each.mean if isinstance(each := found[key], Digest) else each
            if not abs(number) <= MAX_MAGNITUDE:
                return reading._replace(fault=f"{variable.node.source or key} is {number} for this result")
        for name, measure in goal.measures.items():
            if merged:
                check_takes_means(name, measure, found, merged)
            reading.measurements[name] = single_value(measure, params, found), None
        kept = {key: each for key, each in found.items() if key in many or key not in reading.measurements}
        return reading._replace(variables=kept)

    def _name_of_a_plain_number(self, will_do: bool) -> tuple[str, bool]:
        """The output that it stands for, or else one that it leaves lacking."""
        # With earlier results, the objective may have been named only to pick their column.
        will_do = will_do or bool(self._study.observations.earlier)
        if will_do and not self.names and len(self.wanted()) != 1 and len(self._study.goal.needed) == 1:
            self._study.take_as_outputs(
                [name for name in self._study.goal.aims if not is_surely_a_measure(name)]
            )
        goal, wanted = self._study.goal, self.wanted()
        if len(wanted) == 1 and (will_do or self._infers or wanted == [UNNAMED]):
            return wanted[0], True
        if not wanted and goal.counts_failures:
            return UNNAMED, True
        lacking = next((name for name in wanted if name != UNNAMED), goal.first)
        if lacking in self.names:
            return lacking, False
        example = ", ".join(f"{name!r}: ..." for name in wanted)
        hint = near if (near := closest(lacking, self._inputs)).startswith("Did") else "Mend the name."
        with placed(goal, goal.reads.get(lacking, lacking)):
            raise InputError(
                f"there is no parameter or output {lacking!r}, as the simulator gave a plain number. {hint} "
                f"If it is an output, return a mapping such as {{{example}}}."
            )

    def _learn(self, given: Collection[str]) -> None:
        if all(name in self.names for name in given):
            return
        self._study.take_as_outputs(given)
        names = self.names | dict.fromkeys(given)
        if len(names) > MAX_OUTPUTS:
            raise InputError(
                f"the simulator has named over {MAX_OUTPUTS} outputs, which is the limit. Use the same names each time."
            )
        if self._infers and (objective := sole_objective(names, self.names)) != self._study.goal.first:
            self._study.name_objective(objective)
        self.names = names

    def _suspect_the_name(self, name: str) -> None:
        if name in self.names or not self.names:
            return
        self._absences += 1
        goal = self._study.goal
        inputs = [*self._inputs, FAILED] * (goal.reads[name] != name)  # which only a measure can have meant
        spare = [other.lower() for other in (*self.names, *inputs) if other not in goal.reads]
        is_near = get_close_matches(name.lower(), spare, cutoff=0.7)
        if is_near or self._absences >= _PATIENCE or (name in goal.aims and _mentions(name, self.names)):
            self._refuse(name, self.names)

    def _refuse(self, name: str, outputs: Collection[str]) -> NoReturn:
        goal = self._study.goal
        if name not in goal.aims:
            hint = closest(name, [*outputs, *sorted(self._inputs), FAILED])
            hint = "For how often runs fail, write prob(failed)." if hint.endswith(f"{FAILED!r}?") else hint
            with placed(goal, goal.reads[name]):
                raise Misplaced(f"there is no parameter or output {name!r}. {hint}", name)
        hint = closest(name, outputs)
        if _mentions(name, outputs) or ("(" in name and not hint.startswith("Did")):
            with placed(goal, name):
                read_measure(name, self._study.space.names, 1.0)
        key = "objective" if goal.objectives else "targets"
        raise InputError(f"{key}: the simulator has no output {name!r}. {hint}")


def _mentions(text: str, outputs: Collection[str]) -> bool:
    """Whether it holds an output's name among signs, as a measure would."""
    return any(word.strip() in outputs for word in re.findall(r"[\w ]+", text))


def of_a_failure(goal: Goal, params: Mapping[str, Any]) -> dict[str, float | Digest]:
    """The conditions on `failed`, in which nothing holds of any output."""
    values = dict.fromkeys(goal.reads, math.nan) | {**params, FAILED: 1.0}
    return {key: each.result(values) for key, each in goal.variables.items() if each.is_about_failure}


def sole_objective(names: Collection[str], earlier: Collection[str] = ()) -> str:
    """The objective of a study that names none. `earlier` are the names that had settled it so far."""
    if len(names) == 1:
        return next(iter(names))
    if UNNAMED in names and (not earlier or UNNAMED in earlier):
        return UNNAMED
    raise InputError(
        f"objective is missing, and the simulator has the outputs {', '.join(names)}. Say which to optimize, "
        f"as in objective={next(iter(names))!r}."
    )
