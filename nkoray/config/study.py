"""A study's config. Its keys are the arguments of `optimize`, which is what checks their values."""

import os
from contextlib import AbstractContextManager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from pydantic import create_model

from nkoray.config.document import Document, read_document
from nkoray.config.method import read_method
from nkoray.config.schema import Flag, Section, as_flag
from nkoray.config.simulator import read_simulator
from nkoray.coordinator.options import RunOptions
from nkoray.errors import InputError, closest
from nkoray.methods.registry import create_method
from nkoray.optimizer.settings import Settings
from nkoray.problems import Problem
from nkoray.simulators import Command, load_object
from nkoray.space import Space
from nkoray.study.designs import Designs, as_space

_SQLITE = "sqlite:///"

_DECLARED = (*fields(Settings), *fields(RunOptions))
_FLAGS = {
    each.name: each.metadata["declaration"].default for each in _DECLARED if each.type in (bool, bool | None)
}
_KEYS: dict[str, Any] = {
    "simulator": (Any, ...),
    **dict.fromkeys([*(each.name for each in _DECLARED), "coarse_simulator", "data", "designs"], (Any, None)),
    **{name: (Flag | None if default is None else Flag, default) for name, default in _FLAGS.items()},
    "space": (dict[str, Any] | None, None),
}
StudySection = create_model("StudySection", __base__=Section, **_KEYS)


class FunctionSection(Section):
    python: str


@dataclass(frozen=True)
class StudyConfig:
    document: Document
    arguments: dict[str, Any]

    def placing_mistakes(self) -> AbstractContextManager[None]:
        return self.document.placing_mistakes()


def read_study(path: str | Path, **overrides: Any) -> StudyConfig:
    """`overrides` that are not None replace the config's keys; their paths are not relative to the file."""
    overrides = {key: value for key, value in overrides.items() if value is not None}
    document = read_document(path)
    if "problems" in document.data and "simulator" not in document.data:
        raise document.mistake("this is a grid's key. Run the file with `nkoray bench`.", "problems")
    section = document.validate(StudySection)
    document = document.without(overrides)
    arguments = {key: value for key, value in document.data.items() if value is not None} | overrides
    if "budget" not in arguments and "time_budget" not in arguments:
        raise document.mistake(
            "budget is missing. Say how much to spend, as in `budget: 200` or `time_budget: 8h`."
        )

    arguments |= {flag: getattr(section, flag) for flag in _FLAGS if flag not in overrides}
    arguments["name"] = overrides.get("name", _text(document, "name") or Path(path).stem)
    arguments |= read_places(document) | _simulators(document)
    for key in ("scenarios", "fidelities"):
        if isinstance(file := document.get(key), str):
            arguments[key] = document.folder / os.path.expanduser(file)
    arguments.pop("designs", None)
    if "method" in arguments:
        arguments["method"] = _method(document)
    if isinstance(document.get("variance_law"), dict):
        reference = document.validate(FunctionSection, "variance_law").python
        with document.at("variance_law", "python"):
            arguments["variance_law"] = load_object(reference, document.folder)
    _check_simulators(document, arguments)
    return StudyConfig(document, arguments)


def _text(document: Document, key: str) -> str | None:
    text = document.spelled(key)
    text = os.fspath(text) if isinstance(text, os.PathLike) else text
    if not isinstance(text, str | None) or text == "":
        raise document.mistake(f"must be one piece of text, not {text!r}.", key)
    return text


def _method(document: Document) -> Any:
    method = read_method(document, "method")
    try:
        create_method(method)
    except InputError as error:
        options = method if isinstance(method, dict) else ()
        named = [key for key in options if f"option {key!r}" in str(error) or f": {key} " in str(error)]
        message = str(error).removeprefix("method ") if named else str(error)
        raise document.mistake(message, "method", *named[:1]) from None
    return method


def read_places(document: Document) -> dict[str, Any]:
    """Those of `out`, `data` and `tracking` that are given, with their paths relative to the config."""

    def beside_config(name: str) -> Path:
        return (document.path.parent if document.path else Path()) / os.path.expanduser(name)

    places: dict[str, Any] = {
        key: beside_config(name) for key in ("out", "data") if (name := _text(document, key))
    }
    tracking = as_flag(document.get("tracking"))
    if isinstance(tracking, str) and tracking.startswith(_SQLITE) and ":memory:" not in tracking:
        tracking = f"{_SQLITE}{beside_config(tracking.removeprefix(_SQLITE))}"
    elif (
        isinstance(tracking, str)
        and tracking.endswith((".db", ".sqlite", ".sqlite3"))
        and ":" not in tracking
    ):
        tracking = str(beside_config(tracking))
    return places if tracking is None else places | {"tracking": tracking}


def _simulators(document: Document) -> dict[str, Any]:
    """The simulators and the space, with what a built-in problem supplies for keys that are left out."""
    fine = read_simulator(document, "simulator")
    found: dict[str, Any] = {"simulator": fine.simulator, "space": _space(document, fine.problem)}
    for key in ("direction", "objective", "constraints") if fine.problem else ():
        if document.get(key) is None and getattr(fine.problem, key):
            found[key] = getattr(fine.problem, key)
    if document.get("coarse_simulator") is not None:
        coarse = read_simulator(document, "coarse_simulator", coarse=True)
        found["coarse_simulator"] = coarse.simulator
        if coarse.problem and document.get("coarse_cost") is None:
            found["coarse_cost"] = coarse.problem.coarse_cost
    return found


def _space(document: Document, problem: Problem | None) -> dict[str, Any] | Designs:
    given = document.get("space") or {}
    if (designs := document.get("designs")) is not None:
        if given:
            raise document.mistake("they take the place of space. Keep one of the two.", "designs")
        with document.at():
            return Designs(
                document.folder / os.path.expanduser(designs) if isinstance(designs, str) else designs
            )
    if not given and problem is None:
        raise document.mistake("space is missing. Give each parameter's range under it, as in `x: [0, 1]`.")
    space = dict(problem.space) if problem else {}
    for name, spec in given.items():
        if problem and name not in problem.space:
            hint = closest(name, problem.space)
            raise document.mistake(f"the problem {problem.name} has no such parameter. {hint}", "space", name)
        flags = [key for key in ("log", "ordered") if isinstance(spec, dict) and key in spec]
        space[name] = spec | {key: as_flag(spec[key]) for key in flags} if flags else spec
    with document.at():
        Space(space)
    return space


def _check_simulators(document: Document, arguments: dict[str, Any]) -> None:
    # On a cluster, a program may well be installed on the other nodes only.
    is_local = (arguments.get("address") or os.environ.get("RAY_ADDRESS") or "local") == "local"
    for key in ("simulator", "coarse_simulator"):
        if isinstance(command := arguments.get(key), Command):
            with document.at(key):
                if not arguments.keys() & {
                    "scenarios",
                    "fidelities",
                }:  # Those are read later, and checked then.
                    command.check(as_space(arguments["space"]))
                if is_local and (name := command.missing_program()):
                    cure = (
                        "Make each argument an item of the list" if " " in name else "Check its name and PATH"
                    )
                    raise InputError(f"command: there is no program {name!r}. {cure}.")
