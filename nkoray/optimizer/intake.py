"""Whether a result serves the study: which output is the objective, and whether those it needs are there."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

from nkoray.errors import InputError, closest
from nkoray.readers.results import MAX_OUTPUTS, Measurement, fault_in, is_named, read_outcome, read_outputs
from nkoray.study import UNNAMED, Goal, Study

# A simulator may leave an output out where it cannot be had. One that never comes is a mistake in the name.
_PATIENCE = 8


class Reading(NamedTuple):
    measurements: dict[str, Measurement]
    names: tuple[str, ...]
    """Of all the outputs that were given, with a number or not. A plain result has none."""
    fault: str | None


class Intake:
    """If the user named no objective, `infers` lets the simulator's only output be it."""

    def __init__(self, study: Study, infers: bool) -> None:
        self._study = study
        self._infers = infers
        self._absences = 0
        self.names: dict[str, None] = {}
        """Every output that a result has named, in the order seen."""

    def read(self, outcome: Any, *, plain_will_do: bool = False) -> Reading:
        """Raises InputError where the mistake is in the study's settings, so that no result could serve.

        With `plain_will_do`, a plain number stands for the one output that the study needs, whatever its name.
        """
        if not is_named(outcome):
            return self._read_plain(read_outcome(outcome), plain_will_do)
        outputs = read_outputs(outcome)
        measurements = self.note(outputs)
        lacking = next((name for name in self._study.goal.needed if name not in measurements), None)
        if lacking is None:
            return Reading(measurements, tuple(outputs), None)
        if lacking in outputs:
            return Reading(
                measurements, tuple(outputs), f"the output {lacking!r} has no number: {outputs[lacking]}"
            )
        self._suspect_the_name(lacking)
        fault = f"the output {lacking!r} is missing: the simulator gave {', '.join(outputs) or 'none'}"
        return Reading(measurements, tuple(outputs), fault)

    def note(self, outputs: Mapping[str, Measurement | str]) -> dict[str, Measurement]:
        """Learn the names without judging the result, and give the outputs that have a number."""
        self._learn(outputs)
        return {name: entry for name, entry in outputs.items() if not isinstance(entry, str)}

    def _read_plain(self, measurement: Measurement, will_do: bool) -> Reading:
        goal = self._study.goal
        if fault := fault_in(*measurement):
            return Reading({}, (), fault)
        # With earlier results, the objective may have been named only to pick their column.
        will_do = will_do or bool(self._study.observations.earlier)
        if len(goal.needed) == 1 and (will_do or self._infers or goal.first == UNNAMED):
            return Reading({goal.first: measurement}, (), None)
        lacking = next(name for name in goal.needed if name != UNNAMED)
        if lacking in self.names:
            return Reading({}, (), f"the output {lacking!r} is missing: the simulator gave a plain number")
        example = ", ".join(f"{name!r}: ..." for name in goal.needed)
        raise InputError(
            f"{_named_by(goal, lacking)} there is no parameter or output {lacking!r}, as the simulator gave "
            f"a plain number. Mend the name, or have it return a mapping such as {{{example}}}."
        )

    def _learn(self, given: Collection[str]) -> None:
        if all(name in self.names for name in given):
            return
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
        spare = [other.lower() for other in self.names if other not in self._study.goal.needed]
        if self._absences >= _PATIENCE or get_close_matches(name.lower(), spare, cutoff=0.7):
            raise _unknown(self._study.goal, name, self.names, self._study.space.names)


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


def check_names(study: Study, infers: bool, names: Collection[str]) -> None:
    """Refuse the settings before the start, for a simulator that declares its outputs."""
    needed = [limit.output for limit in study.goal.limits] if infers else study.goal.needed
    if infers:
        sole_objective(names)
    for name in needed:
        if name not in names:
            raise _unknown(study.goal, name, names, study.space.names)


def _unknown(goal: Goal, name: str, outputs: Collection[str], parameters: Collection[str]) -> InputError:
    if name in goal.objectives or name in goal.targets:
        return InputError(
            f"{_named_by(goal, name)} the simulator has no output {name!r}. {closest(name, outputs)}"
        )
    return InputError(
        f"{_named_by(goal, name)} there is no parameter or output {name!r}. {closest(name, [*outputs, *parameters])}"
    )


def _named_by(goal: Goal, output: str) -> str:
    if output in goal.objectives or output in goal.targets:
        return "objective:" if goal.objectives else "targets:"
    return next(f"constraints: in {limit.text!r}," for limit in goal.limits if limit.output == output)
