"""A config's `simulator` section: a Python object, a built-in problem or a command."""

import functools
import os
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any

from pydantic import create_model

from nkoray.config.document import Document, Key
from nkoray.config.schema import Flag, Section
from nkoray.errors import InputError, closest
from nkoray.problems import Problem, get_problem
from nkoray.simulators import Command, Simulator, load_object
from nkoray.simulators.bundle import files_at
from nkoray.simulators.command.inputs import check_size, listed_names
from nkoray.simulators.python import PythonSimulator

_FORMS = "{python: sim.py:simulate}, {problem: criticality} or {command: [./program, ...]}"


class PythonSection(Section):
    python: str
    options: dict[str, Any] | None = None
    files: Any = ()


class ProblemSection(Section):
    problem: str
    noise_sd: Any = None


# `Command` checks the values, so that a config and a script get the same messages.
_COMMAND_KEYS: dict[str, Any] = {key: (Any, None) for key in signature(Command).parameters if key != "folder"}
_COMMAND_KEYS |= {"command": (Any, ...), "keep_folders": (Flag, False)}
CommandSection = create_model("CommandSection", __base__=Section, **_COMMAND_KEYS)

_SECTIONS: dict[str, type[Section]] = {
    "python": PythonSection,
    "problem": ProblemSection,
    "command": CommandSection,
}
# YAML would make 0.1 of `0.10`, and True of `true`; a program must get them as they were typed.
_TEXT_KEYS = ("command", "restart", "templates", "files", "stdin", "env", "marks", "number_format")


@dataclass(frozen=True)
class SimulatorSource:
    simulator: Simulator
    problem: Problem | None = None


def read_simulator(document: Document, *keys: Key, coarse: bool = False) -> SimulatorSource:
    """The simulator under `keys`. With `coarse`, a problem gives its coarse simulator."""
    with document.at(*keys):
        section = document.validate(_section_type(document, keys), *keys)
        if isinstance(section, PythonSection):
            return SimulatorSource(_python(section, document, keys))
        if isinstance(section, ProblemSection):
            return _problem(section, document, keys, coarse)
        options = section.model_dump(exclude_none=True)
        options |= {key: document.spelled(*keys, key) for key in _TEXT_KEYS if key in options}
        options |= {key: _quoted(options[key]) for key in ("command", "restart") if key in options}
        return SimulatorSource(Command(options.pop("command", []), **options, folder=document.folder))


def _section_type(document: Document, keys: tuple[Key, ...]) -> type[Section]:
    given = document.get(*keys)
    if not isinstance(given, dict):
        shown = (
            "as a list" if isinstance(given, list) else repr(given)
        )  # A list may hold the secrets of `env`.
        raise InputError(f"write it as {_FORMS}, not {shown}.")
    kinds = [kind for kind in _SECTIONS if kind in given]
    if len(kinds) > 1:
        raise InputError(f"both {kinds[0]} and {kinds[1]} are given. Keep one.")
    if kinds:
        return _SECTIONS[kinds[0]]
    for key in given:
        if not any(key in section.model_fields for section in _SECTIONS.values()):
            raise document.mistake(f"this key is not known here. {closest(key, _SECTIONS)}", *keys, key)
    raise InputError(f"say what to run: {_FORMS}.")


def _python(section: PythonSection, document: Document, keys: tuple[Key, ...]) -> Simulator:
    folder = document.folder.resolve()
    with document.at(*keys, "files"):
        names = listed_names("files", section.files or ())
        files = [file for name in names for file in files_at(Path(os.path.abspath(folder / name)))]
        if outside := [file for file in files if not file.is_relative_to(folder)]:
            raise InputError(f"{outside[0]} is outside the config's folder. Move it there.")
        check_size("files", files)
    with document.at(*keys, "python"):
        target = load_object(section.python, folder)
        if isinstance(target, Simulator):
            return target
        if section.options and callable(target):
            target = functools.partial(target, **section.options)
        return PythonSimulator(target, files=files, folder=folder)


def _problem(
    section: ProblemSection, document: Document, keys: tuple[Key, ...], coarse: bool
) -> SimulatorSource:
    with document.at(*keys, "problem"):
        problem = get_problem(section.problem)
    with document.at(*keys, "noise_sd"):
        target = (problem.coarse_simulator if coarse else problem.simulator)(section.noise_sd)
    if target is None:
        raise InputError(f"the problem {problem.name} has no coarse simulator. Give one of your own.")
    noise_sd = problem.noise_sd if section.noise_sd is None else section.noise_sd
    description = {"problem": problem.name} | ({} if noise_sd is None else {"noise_sd": noise_sd})
    return SimulatorSource(PythonSimulator(target, description=description), problem)


def _quoted(arguments: Any) -> Any:
    """Without quotes, YAML reads the argument {seed} as a mapping with one empty entry."""
    if not isinstance(arguments, list):
        return arguments
    return [
        f"{{{next(iter(a))}}}" if isinstance(a, dict) and list(a.values()) == [""] else a for a in arguments
    ]
