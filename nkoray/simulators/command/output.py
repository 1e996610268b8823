"""Read a value and its error from what a program wrote."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any

from nkoray.errors import InputError, check_integer, check_word, closest
from nkoray.readers.numbers import parse_number, with_decimal_point
from nkoray.readers.results import MAX_OUTPUTS
from nkoray.readers.samples import Samples
from nkoray.simulators.base import IncrementFailure, Outputs, Reported, checked_estimate
from nkoray.simulators.command.finders import ByLine, ByPattern, Fields, Finder, InJson, InXml
from nkoray.simulators.command.formulas import CommandFormula
from nkoray.simulators.command.units import Units
from nkoray.simulators.identity import describe_callable
from nkoray.simulators.loading import load_object
from nkoray.simulators.portable import Portable
from nkoray.simulators.python import estimate_of
from nkoray.study import Z95

# From the value and the error as printed, to the variance of the value.
_VARIANCES = {
    "sd": lambda value, error: error * error,
    "variance": lambda value, error: error,
    "relative": lambda value, error: (value * error) * (value * error),
    "half_width": lambda value, error: (error / Z95) * (error / Z95),
}
_FINDERS: dict[str, Callable[..., Finder]] = {"pattern": ByPattern, "json": InJson, "xml": InXml}
_SUMMARIES: dict[str, Callable[[list[float]], float]] = {
    "mean": lambda values: math.fsum(value / len(values) for value in values),
    "sum": sum,
    "min": min,
    "max": max,
}
_MATCHES = ("last", "first", *_SUMMARIES, "samples")
_KEYS = (*_FINDERS, "file", "match", "skip", "decimal", "units", "python")


class Output:
    """With no `pattern`, `json` or `xml`, the last line that is not blank is the value."""

    def __init__(
        self, spec: Mapping[str, Any] | None, label: str = "output", finder: Finder | None = None
    ) -> None:
        """`label` is the config's key, for messages."""
        spec = {} if spec is None else spec
        _check_keys(spec, label)
        self.file: str | None = spec.get("file")
        self._label = label
        self._mark: str | None = spec.get("decimal")
        # The last of a log's lines is its result, but the last of a list of elements is just one of them.
        match = spec.get("match", None if "xml" in spec else "last")
        self._match = None if match is None else check_word(f"{label}.match", match, _MATCHES)
        way = next((key for key in _FINDERS if key in spec), None)
        finder = finder or ByLine(label, self._mark)
        self._finder = _FINDERS[way](spec[way], label, self._mark) if way else finder
        self._takes_several_files = "match" in spec
        self._skip = check_integer(f"{label}.skip", spec.get("skip", 0), 0)
        self._units = Units(spec.get("units"), label)
        if self.summarizes and (errors := set(self._finder.names) - {"value"}):
            raise InputError(
                f"{label}: the error of a {self._match} does not follow from those of its parts. "
                f"Leave {errors.pop()} out, and the noise is learned."
            )

    @property
    def summarizes(self) -> bool:
        return self._match in (*_SUMMARIES, "samples")

    def describe(self) -> dict[str, Any]:
        parts: dict[str, Any] = {
            "file": self.file,
            "match": self._match != "last" and self._match,
            "decimal": self._mark,
        }
        parts |= {"skip": self._skip, "units": self._units.factors}
        return self._finder.describe() | {key: value for key, value in parts.items() if value}

    def read(self, text: str | list[str], source: str, warm: bool = False) -> tuple[Reported | Samples, str]:
        """The estimate in the text of one file or of several, and words on what it was read from.

        `source` names them in messages. In a `warm` run there is nothing to skip.
        """
        texts, skip = [text] if isinstance(text, str) else text, 0 if warm else self._skip
        if len(texts) > 1 and not self._takes_several_files:
            raise IncrementFailure(
                f"{source} fits {len(texts):,} files; narrow it, or set {self._label}.match to one of "
                + ", ".join(_MATCHES)
            )
        matches: Iterator[Any] = islice(self._matches(texts, source), skip, None)
        if not (first := list(islice(matches, 1))):
            if self._match == "samples" and isinstance(self._finder, InJson) and self._finder.is_empty(texts):
                return Samples([]), "no samples"
            if found := sum(1 for _ in self._matches(texts, source)):
                raise IncrementFailure(f"{source} holds {found:,} values, and {skip:,} are to be skipped")
            raise IncrementFailure(self._finder.nothing_in(texts[-1], source))
        matches = chain(first, matches)
        if self.summarizes:
            values = [self._value(self._finder.fields(match, source), source) for match in matches]
            if self._match not in _SUMMARIES:
                return Samples(values), f"{len(values):,} samples"
            summary = _SUMMARIES[self._match](values)
            return checked_estimate(summary, None), f"the {self._match} of {len(values):,} values"
        if self._match is None and (count := sum(1 for _ in matches)) > 1:
            raise IncrementFailure(
                f"{source} holds {count:,} values at that path; narrow it, or set {self._label}.match to one of "
                + ", ".join(_MATCHES)
            )
        chosen = deque(matches, maxlen=1) if self._match == "last" else first
        fields = self._finder.fields(chosen[0], source)
        value = self._value(fields, source)
        words = ", ".join(f"{kind} {text!r}" for kind, text in fields.items())
        return checked_estimate(value, self._variance(value, fields, source)), words

    def _matches(self, texts: Iterable[str], source: str) -> Iterator[Any]:
        matches = (match for text in texts for match in self._finder.matches(text, source))
        return (
            self._finder.items(matches) if self.summarizes and isinstance(self._finder, InJson) else matches
        )

    def _value(self, fields: Fields, source: str) -> float:
        if (value := self._number(text := fields["value"], source)) is not None:
            return checked_estimate(value, None).value
        cure = f"; say where the value is with {self._label}.pattern" * isinstance(self._finder, ByLine)
        if any(parse_number(with_decimal_point(text, mark)) is not None for mark in ".,"):
            cure += f"; if it is one, {self._finder.cure_for_marks}"
        raise IncrementFailure(f"the value {text[:80]!r} in {source} is not a number{cure}")

    def _number(self, text: str, source: str) -> float | None:
        return self._units.number(text, source, getattr(text, "by", ""))

    def _variance(self, value: float, fields: Fields, source: str) -> float | None:
        for kind, convert in _VARIANCES.items():
            text = fields.get(kind, "")
            if (share := parse_number(text.strip().removesuffix("%"))) is not None and text.strip()[
                -1
            ] == "%":
                return convert(value, share * (0.01 if kind == "relative" else 0.01 * abs(value)))
            # Fortran fills a field that overflows with asterisks; other programs print nan, N/A or dashes.
            if share is not None or re.match(r"\s*[-+(\[]?\.?[0-9](?!\.#)", text):
                is_plain = kind == "relative" or not math.isfinite(share or 0)
                if (error := share if is_plain else self._number(text, source)) is None:
                    raise IncrementFailure(f"the {kind} {text.strip()[:80]!r} is not a number")
                return convert(value, error)
        return None


class FunctionOutput:
    """The user's function, which is given the run's folder and returns what a simulator would."""

    file = None

    def __init__(self, spec: Mapping[str, Any], label: str, folder: Path) -> None:
        if others := [key for key in spec if key != "python"]:
            raise InputError(f"{label}: the function does all the reading. Remove {others[0]}.")
        try:
            function = load_object(given, folder) if isinstance(given := spec["python"], str) else given
        except InputError as error:
            raise InputError(f"{label}.python: {error}") from None
        if not callable(function):
            raise InputError(f"{label}.python must name a function, as in read.py:result, not {given!r}.")
        self._description, self._function = describe_callable(function), Portable(function)

    def describe(self) -> dict[str, Any]:
        return self._description

    def read_folder(self, folder: Path) -> tuple[Reported | Outputs, str]:
        name = self._description["python"]
        try:
            returned = self._function.open()(folder)
        except (Exception, SystemExit) as error:
            raise IncrementFailure(f"{name}(folder) raised {type(error).__name__}: {error}") from error
        return estimate_of(returned), f"what {name}(folder) returned"


Reader = Output | FunctionOutput


def reader_of(spec: Any, label: str, folder: Path) -> Reader:
    is_function = isinstance(spec, Mapping) and "python" in spec
    return FunctionOutput(spec, label, folder) if is_function else Output(spec, label)


def named_outputs(
    specs: Any, folder: Path, has_others: bool
) -> tuple[dict[str, Reader], dict[str, CommandFormula]]:
    """Those that are read, and those that follow from them, or from others."""
    if not (isinstance(specs, Mapping) and specs):
        raise InputError(
            "outputs: give each output's name with where it is, as in {cost: {json: total.cost}}."
        )
    if len(specs) > MAX_OUTPUTS:
        raise InputError(f"outputs: there are {len(specs):,}, and the limit is {MAX_OUTPUTS}. Read fewer.")
    outputs: dict[str, Reader] = {}
    formulas = {}
    for name, spec in specs.items():
        if not (isinstance(name, str) and name.strip()):
            raise InputError(f"outputs: the name {name!r} is empty or not text. Give it a name in quotes.")
        if name in _KEYS and isinstance(spec, str):
            raise InputError(
                f"outputs.{name}: put it under an output's name, or write `output` for a single one."
            )
        if isinstance(spec, Mapping) and "formula" in spec:
            if others := [key for key in spec if key != "formula"]:
                raise InputError(f"outputs.{name}: a formula reads nothing itself. Remove {others[0]}.")
            formulas[name] = CommandFormula.of(spec["formula"], f"outputs.{name}.formula")
            continue
        output = reader_of(spec, f"outputs.{name}", folder)
        if twin := next((other for other in outputs if outputs[other].describe() == output.describe()), None):
            raise InputError(
                f"outputs.{name} would read the same number as {twin}. Give it a pattern of its own."
            )
        outputs[name] = output
    if not (outputs or has_others):
        raise InputError(
            "outputs: all are formulas, so nothing would be read from the program. Add one that is."
        )
    return outputs, formulas


def _check_keys(spec: Any, label: str) -> None:
    if not isinstance(spec, Mapping):
        raise InputError(f"{label}: give a mapping, such as {{pattern: 'result = (?P<value>\\S+)'}}.")
    is_single = label == "output"
    for key, value in spec.items():
        if key not in _KEYS:
            cure = closest(key, _KEYS if is_single else (*_KEYS, "formula"))
            if is_single and (isinstance(value, Mapping) or key == "formula"):
                cure = "Several outputs go under outputs."
            raise InputError(f"{label}.{key}: this key is not known here. {cure}")
        if key in ("pattern", "file") and not (isinstance(value, str) and value):
            raise InputError(f"{label}.{key} must be text in quotes, not {value!r}.")
    if len(ways := [key for key in _FINDERS if key in spec]) > 1:
        raise InputError(f"{label}: give either {ways[0]} or {ways[1]}, not both.")
    if spec.get("decimal") not in (None, ".", ","):
        raise InputError(f'{label}.decimal must be "." or ",", in quotes, not {spec["decimal"]!r}.')
