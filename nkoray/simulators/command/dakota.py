"""Dakota's parameters and results files, so that an analysis driver runs as it is."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from nkoray.errors import InputError, closest
from nkoray.simulators.base import IncrementFailure
from nkoray.simulators.command.finders import Fields, Finder
from nkoray.simulators.command.inputs import listed_names

_NUMBER = re.compile(r"[-+]?(?:\.?[0-9]|(?:nan|inf|infinity)$)", re.IGNORECASE)


@dataclass(frozen=True)
class Dakota:
    """The fields are named as in Dakota's `interface` and `responses` blocks."""

    responses: list[str]
    parameters_file: str = "params.in"
    results_file: str = "results.out"
    aprepro: bool = False
    analysis_components: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, spec: Any) -> "Dakota":
        spec = dict(spec) if isinstance(spec, Mapping) else {"responses": spec}
        keys = [each.name for each in fields(cls)]
        for key, value in spec.items():
            if key not in keys:
                raise InputError(f"dakota.{key}: this key is not known here. {closest(key, keys)}")
            if key.endswith("_file") and not (isinstance(value, str) and re.fullmatch(r"[\w.-]+", value)):
                raise InputError(f"dakota.{key} must be a plain file name, not {value!r}.")
        if not isinstance(spec.get("aprepro", False), bool):
            raise InputError(f"dakota.aprepro must be true or false, not {spec['aprepro']!r}.")
        names = spec.get("responses")
        is_listed = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
        if not (is_listed and names and len(set(names)) == len(names)):
            raise InputError("dakota: name each response once, in the driver's order, as in [cost, stress].")
        components = listed_names("dakota.analysis_components", spec.get("analysis_components", ()))
        return cls(**spec | {"responses": list(names), "analysis_components": components})

    def parameters(self, variables: Mapping[str, Any], driver: str, eval_id: int) -> str:
        """The parameters file. It asks for each response's value, and for no derivatives."""
        for text in (*self.responses, *variables, *variables.values()):
            if len(str(text).split()) != 1:
                raise InputError(f"dakota: a driver cannot read {text!r}. Write it as one word.")
        reals = [(name, at) for at, name in enumerate(variables, 1) if isinstance(variables[name], float)]
        asked = [(f"ASV_{at}:{name}", 1) for at, name in enumerate(self.responses, 1)]
        varied = [(f"DVV_{at}:{name}", place) for at, (name, place) in enumerate(reals, 1)]
        components = [(f"AC_{at}:{driver}", text) for at, text in enumerate(self.analysis_components, 1)]
        blocks: list[tuple[str, str, list[Any]]] = [
            ("variables", "VARS", list(variables.items())),
            ("functions", "FNS", asked),
            ("derivative_variables", "DER_VARS", varied),
            ("analysis_components", "AN_COMPS", components),
            ("eval_id", "EVAL_ID", []),
            ("metadata", "METADATA", []),
        ]
        lines = []
        for title, short, entries in blocks:
            count = eval_id if title == "eval_id" else len(entries)
            lines += [(f"DAKOTA_{short}" if self.aprepro else title, count), *entries]
        return "".join(f"{'':20}{self._line(label, value)}\n" for label, value in lines)

    def _line(self, label: str, value: Any) -> str:
        text = f"{value:.15e}" if isinstance(value, float) else str(value)
        if not self.aprepro:
            return f"{text:>23} {label}"
        text = f'{"":21}"{text}"' if isinstance(value, str | bool | None) else text
        return f"{{ {label:<15} = {text:>22} }}"


class InResults(Finder):
    """One response of a results file: by its label if all have theirs, and else by its place."""

    def __init__(self, name: str, responses: list[str]) -> None:
        super().__init__(f"dakota.{name}", None)
        self._name, self._responses = name, responses

    def describe(self) -> dict[str, Any]:
        return {"response": self._responses.index(self._name)}

    def matches(self, text: str, source: str) -> Iterator[str]:
        if text.lstrip().lower().startswith("fail"):
            raise IncrementFailure(f"the driver reports a failure in {source}")
        words = re.sub(r"(?<!\S)\[.*", "", text, flags=re.DOTALL).split()  # Gradients were not asked for.
        if sorted(words[1::2]) == sorted(self._responses):
            return iter([words[2 * words[1::2].index(self._name)]])
        values = [word for word in words if _NUMBER.match(word)]
        if len(values) != len(self._responses):
            raise IncrementFailure(
                f"{source} holds {len(values)} values, but dakota names {len(self._responses)} responses"
            )
        return iter([values[self._responses.index(self._name)]])

    def fields(self, match: str, source: str) -> Fields:
        return {"value": match}

    def nothing_in(self, text: str, source: str) -> str:
        return f"{source} is empty"
