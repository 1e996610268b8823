"""What travels to the replicas of a command, and what its placeholders and formulas stand for."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from nkoray.errors import InputError
from nkoray.readers.samples import Samples
from nkoray.simulators.base import Outputs, Reported
from nkoray.simulators.bundle import PackedFile
from nkoray.simulators.command.dakota import Dakota
from nkoray.simulators.command.formulas import CommandFormula, Undefined
from nkoray.simulators.command.inputs import Program, Template
from nkoray.simulators.command.output import Reader
from nkoray.simulators.command.placeholders import Placeholders
from nkoray.streams import simulator_seed


@dataclass(frozen=True)
class Job:
    """A `Command`'s settings, checked, with the contents of its files."""

    first: tuple[str, ...]
    later: tuple[str, ...]
    programs: dict[str, Program]
    templates: tuple[Template, ...]
    files: tuple[PackedFile, ...]
    environment: dict[str, str]
    stdin: str | None
    outputs: dict[str, Reader]
    """By name. A command with one plain `output` has it under the empty name."""
    formulas: dict[str, CommandFormula]
    derived: dict[str, CommandFormula]
    placeholders: Placeholders
    max_seed: int
    mode: str
    steps: int
    warmup: int
    keep_folders: bool
    dakota: Dakota | None
    resting: Mapping[str, Any] = field(default_factory=dict)
    """In a space with conditions, each parameter with the value that stands in for it where it is inactive."""

    @property
    def restarts(self) -> bool:
        return self.mode != "independent"

    def texts(self) -> list[str]:
        """All that may hold a placeholder."""
        templates = [template.text for template in self.templates]
        return [*self.first, *self.later, *self.environment.values(), *templates, *self.result_files]

    @property
    def result_files(self) -> list[str]:
        return [output.file for output in self.outputs.values() if output.file]

    def values(
        self, params: Mapping[str, Any], seed: int, chain_stream: int, stream: int, done: int
    ) -> dict[str, Any]:
        """What parameters and built-in placeholders stand for, in a folder where `done` steps have run."""
        added = self.steps + (0 if done else self.warmup)
        return {
            # Fresh at each restart too, or a program that seeds itself anew would repeat its samples.
            "seed": simulator_seed(seed, stream, self.max_seed),
            "chain_seed": simulator_seed(seed, chain_stream, self.max_seed),
            "added": added,
            "done": done,
            "total": done + added,
            "python": sys.executable,
            **self.resting,
            **params,
        }

    def with_derived(self, values: Mapping[str, Any]) -> dict[str, Any]:
        values = dict(values)
        for name, formula in self.derived.items():
            values[name] = formula.value(values)
        return values

    def dakota_parameters(self, values: Mapping[str, Any], names: Iterable[str], eval_id: int) -> str:
        assert self.dakota
        variables = {name: values[name] for name in (*self.resting, *names, *self.derived)}
        return self.dakota.parameters(variables, " ".join(self.first[:-2]), eval_id)

    def with_formulas(self, read: Outputs, values: Mapping[str, Any]) -> Outputs:
        """Outputs are correlated, so a formula's variance does not follow from theirs. It is learned."""
        outputs = dict(read)
        for name, formula in self.formulas.items():
            known = {key: each.value if isinstance(each, Reported) else each for key, each in outputs.items()}
            known = {**values, **known}
            if unread := [key for key in formula.uses(known) if isinstance(outputs.get(key), str)]:
                outputs[name] = f"it needs {unread[0]}: {outputs[unread[0]]}"
                continue
            if many := [key for key in formula.uses(known) if isinstance(outputs.get(key), Samples)]:
                outputs[name] = (
                    f"{many[0]} gives samples; write the formula inside a statistic, as in mean(...)"
                )
                continue
            try:
                outputs[name] = Reported(float(formula.value(known)), None)
            except InputError as error:
                outputs[name] = str(error).removesuffix(".")
        return outputs

    def rehearse(self, params: Mapping[str, Any]) -> set[str]:
        """Raise the mistakes that would fail a run at `params`. Return the names that its input depends on."""
        values = self.values(params, 0, 0, 0, done=0)
        for name, formula in self.derived.items():
            if name in values:
                raise InputError(
                    f"derived.{name}: a parameter or a placeholder has that name. Choose another."
                )
            values[name] = _tried(formula, values)
        for text in self.texts():
            self.placeholders.fill(text, values)

        known = values | dict.fromkeys(self.outputs, 1.0)
        for name, formula in self.formulas.items():
            outputs = {*self.outputs, *self.formulas} - {name}
            if both := [key for key in formula.uses(known) if key in values and key in outputs]:
                raise InputError(f"{formula.label}: {both[0]!r} is both an input and an output. Rename one.")
            known[name] = _tried(formula, known)

        used = self.placeholders.used("\n".join(self.texts()), values)
        if self.dakota:
            self.dakota_parameters(values, params, eval_id=1)
            used.update(self.resting, params, self.derived)
        used.update(name for formula in self.formulas.values() for name in formula.uses(known))
        for name, formula in reversed(self.derived.items()):
            used.update(formula.uses(values) if name in used else ())
        return used


def _tried(formula: CommandFormula, values: Mapping[str, Any]) -> int | float:
    """The study's constraints may well keep it from where a formula is undefined."""
    try:
        return formula.value(values)
    except Undefined:
        return 1
