"""`Command`: what to run, with which files, and how to read the result."""

import dataclasses
import difflib
import os
import shutil
from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from nkoray.errors import InputError, check_integer, check_word
from nkoray.simulators.base import Runner, Simulator
from nkoray.simulators.command.dakota import Dakota, InResults
from nkoray.simulators.command.formulas import CommandFormula, derived_formulas
from nkoray.simulators.command.inputs import Template, find_programs, read_inputs
from nkoray.simulators.command.job import Job
from nkoray.simulators.command.output import Output, Reader, named_outputs, reader_of
from nkoray.simulators.command.placeholders import Placeholders
from nkoray.simulators.command.runner import CommandRunner
from nkoray.simulators.identity import describe_inputs, digest, secret_digest
from nkoray.space import Space
from nkoray.streams import MAX_SEED
from nkoray.study.designs import Listed

Name = str | os.PathLike[str]


class Command(Simulator):
    r"""An external program as a simulator. It runs without a shell, in a fresh folder for each chain.

    For example::

        nkoray.Command(["./transport", "--density", "{x}", "--seed", "{seed}"],
                       output={"pattern": r"k = (?P<value>\S+) \+/- (?P<sd>\S+)"})

    Args:
        command: The program and its arguments. `{name}` and `{name:format}` stand for a parameter, or for
            `seed`, `chain_seed`, `added`, `done`, `total` or `python`.
        templates: Input files whose placeholders are filled in before each run.
        files: Files and folders that are copied as they are.
        derived: More placeholders, each a formula of the parameters, such as {"red": "cycle - green"}.
        output: Where the result is: `pattern`, `json` or `xml`, and optionally `file`, `match`, `skip`,
            `decimal` and `units`. Each marks the `value`, and may mark its `sd`, `variance`, `relative` error or
            95% `half_width`. Or else `python`: a function of the run's folder, which returns the result.
        outputs: In place of `output`, several by name, each with the same keys or with a `formula`.
        dakota: For a Dakota analysis driver, the names of its responses; or a mapping with `responses`, and any
            of `parameters_file`, `results_file`, `aprepro` and `analysis_components`.
        mode: "independent"; or, for a program that goes on from the state in its folder, "cumulative" if it
            reports the estimate of all its runs there, and "continued" if it reports that of the last alone.
        restart: The command for a chain's later increments, if it differs from the first.
        steps: The program's own steps (batches, histories) in one increment: the value of `{added}`.
        warmup: Steps added to the first run in a folder, such as inactive batches.
        max_seed: The largest seed that the program accepts.
        stdin: A file in the run's folder to feed to the program.
        env: Environment variables to add; they may hold placeholders.
        marks: What opens and what closes a placeholder.
        number_format: The format of real parameters, such as "12.5E". By default, full precision.
        keep_folders: Keep the folders of successful runs too.
        folder: What paths are relative to; by default, the current folder.
    """

    def __init__(
        self,
        command: Sequence[Name | float],
        *,
        templates: Sequence[Name] = (),
        files: Sequence[Name] = (),
        derived: Mapping[str, str] | None = None,
        output: Mapping[str, Any] | None = None,
        outputs: Mapping[str, Any] | None = None,
        dakota: Sequence[str] | Mapping[str, Any] | None = None,
        mode: str = "independent",
        restart: Sequence[Name | float] | None = None,
        steps: int = 1,
        warmup: int = 0,
        max_seed: int = MAX_SEED,
        stdin: str | None = None,
        env: Mapping[str, Any] | None = None,
        marks: Sequence[str] = ("{", "}"),
        number_format: str | None = None,
        keep_folders: bool = False,
        folder: Name = ".",
    ) -> None:
        if os.name != "posix":
            raise InputError("command: external programs need Linux or macOS. On Windows, use WSL.")
        mode = check_word("mode", mode, ["independent", "cumulative", "continued"])
        if restart is not None and mode == "independent":
            raise InputError(
                "restart is for a program that goes on from its own state. Set mode to cumulative or continued."
            )
        if not isinstance(keep_folders, bool):
            raise InputError(f"keep_folders must be true or false, not {keep_folders!r}.")
        if not isinstance(stdin, str | None):
            raise InputError(f"stdin must be the name of one of the templates or files, not {stdin!r}.")

        self._folder = Path(os.path.abspath(folder))
        first = _arguments("command", command)
        driver = None if dakota is None else Dakota.of(dakota)
        if driver:
            if output is not None or mode != "independent":
                raise InputError(
                    "dakota: each run of a driver writes its own results. Remove output and mode."
                )
            first += (driver.parameters_file, driver.results_file)
        later = first if restart is None else _arguments("restart", restart)
        filled = read_inputs("templates", templates, self._folder)
        copied = read_inputs("files", files, self._folder)
        laid_out = {file.name for file in (*filled, *copied)}
        if stdin and not os.path.isabs(stdin) and os.path.normpath(stdin) not in laid_out:
            raise InputError(
                f"stdin: {stdin} would not be in the run's folder. List it under templates or files."
            )
        if output is not None and outputs is not None:
            raise InputError("outputs: it takes the place of output. Keep one.")
        readers, formulas = _readers(output, outputs, driver, self._folder)
        laid_out |= {os.path.normpath(reader.file or ".") for reader in readers.values()}
        self._job = Job(
            first=first,
            later=later,
            programs=find_programs("command", first, self._folder, laid_out)
            | find_programs("restart", later, self._folder, laid_out),
            templates=tuple(map(Template, filled)),
            files=tuple(copied),
            environment=_environment(env),
            stdin=stdin,
            outputs=readers,
            formulas=formulas,
            derived=derived_formulas(derived),
            placeholders=Placeholders(marks, number_format),
            max_seed=min(check_integer("max_seed", max_seed, 255), MAX_SEED),
            mode=mode,
            steps=check_integer("steps", steps, 1),
            warmup=check_integer("warmup", warmup, 0),
            keep_folders=keep_folders,
            dakota=driver,
        )

    def __repr__(self) -> str:
        return f"Command({list(self._job.first)!r})"

    def start(self, workdir: Path | None = None) -> Runner:
        return CommandRunner(self._job, workdir)

    def output_names(self) -> tuple[str, ...] | None:
        return None if "" in self._job.outputs else (*self._job.outputs, *self._job.formulas)

    def describe(self) -> dict[str, Any]:
        job = self._job
        scripts = [file for program in job.programs.values() for file in program.bundle.files]
        # Building a program again changes its bytes, but does not make it another simulator.
        texts = [file for file in scripts if b"\0" not in file.content]
        inputs = [*texts, *(template.file for template in job.templates), *job.files]
        parts = {
            "command": list(job.first),
            "restart": job.later != job.first and list(job.later),
            "inputs": describe_inputs(inputs),
            "output": "" in job.outputs and job.outputs[""].describe(),
            "outputs": {name: output.describe() for name, output in job.outputs.items() if name},
            "formulas": {name: formula.text for name, formula in job.formulas.items()},
            "derived": {name: formula.text for name, formula in job.derived.items()},
            "dakota": job.dakota and dataclasses.asdict(job.dakota),
            "mode": job.restarts and job.mode,
            "steps": job.steps > 1 and job.steps,
            "warmup": job.warmup,
            "number_format": job.placeholders.number_format,
        }
        return {key: value for key, value in parts.items() if value} | {"setup": self._setup()}

    def run_time_values(self) -> dict[str, str]:
        """A study that was begun before its setup was stored is at least warned of a change."""
        return {key: digest(repr(value).encode()) for key, value in self._setup().items()}

    def _setup(self) -> dict[str, Any]:
        job = self._job
        variables = {name: secret_digest(name, value) for name, value in sorted(job.environment.items())}
        return {
            "env": variables,
            "stdin": job.stdin and os.path.normpath(job.stdin),
            "marks": list(job.placeholders.marks),
        }

    @property
    def saves_chains(self) -> bool:  # type: ignore[override]
        return self._job.restarts

    def check(self, space: Space, rows: Sequence[Mapping[str, Any]] = ({},)) -> list[str]:
        if not isinstance(space, Listed):  # Settings that are compared as designs keep those of their space.
            resting = space.values_at(np.zeros(space.dimension)) if space.conditional else {}
            self._job = dataclasses.replace(self._job, resting=resting)
        job, used = self._job, set()
        for corner, row in product((0.0, 1.0), rows):
            used |= job.rehearse({**space.values_at(np.full(space.dimension, corner)), **row})
        strays = job.placeholders.lookalikes("\n".join(job.texts()))
        warnings = []
        for name in [*job.derived, *space.free, *rows[0], "seed"]:
            if name in used or (name == "seed" and "chain_seed" in used):
                continue
            placeholder = job.placeholders.spell(name)
            unknown = {word.lower(): text for word, text in strays.items() if word not in used}
            if near := difflib.get_close_matches(name.lower(), unknown, n=1, cutoff=0.7):
                raise InputError(f"{unknown[near[0]]} is not a placeholder. Did you mean {placeholder}?")
            effect = "runs at one point may all be alike" if name == "seed" else "it has no effect"
            warnings.append(f"{placeholder} is in no argument or template, so {effect}.")
        return warnings + [
            f"{argument} is not copied to where the program runs. If it is an input, list it under files."
            for argument in job.first[1:]
            if self._is_left_behind(argument)
        ]

    def missing_program(self) -> str | None:
        """The program's name, if it neither travels with the command nor is found on this machine."""
        job, name = self._job, self._job.first[0]
        travels = name in job.programs or ("/" in name and not os.path.isabs(name))
        found = shutil.which(name, path=job.environment.get("PATH"))
        return None if travels or found or job.placeholders.lookalikes(name) else name

    def _is_left_behind(self, argument: str) -> bool:
        job = self._job
        known = {
            *job.programs,
            *(f.name for f in job.files),
            *(t.file.name for t in job.templates),
            *job.result_files,
            *(job.first[-2:] if job.dakota else ()),
        }
        is_known = argument in known or os.path.normpath(argument) in known
        return not is_known and not os.path.isabs(argument) and os.path.isfile(self._folder / argument)


def _readers(
    output: Any, outputs: Any, dakota: Dakota | None, folder: Path
) -> tuple[dict[str, Reader], dict[str, CommandFormula]]:
    readers, formulas = ({}, {}) if outputs is None else named_outputs(outputs, folder, bool(dakota))
    if dakota is None:
        return readers or {"": reader_of(output, "output", folder)}, formulas
    if twice := [name for name in dakota.responses if name in outputs] if outputs else []:
        raise InputError(
            f"outputs.{twice[0]}: that is already a response of the driver. Choose another name."
        )
    place = {"file": dakota.results_file}
    responses = {
        name: Output(place, "dakota", InResults(name, dakota.responses)) for name in dakota.responses
    }
    return {**responses, **readers}, formulas


def _arguments(key: str, arguments: Any) -> tuple[str, ...]:
    if not isinstance(arguments, list | tuple) or not arguments or arguments[0] == "":
        raise InputError(
            f'{key} must be a list, such as [./program, --size, "{{x}}"], not {arguments!r}. No shell splits '
            'it; for pipes and redirection use [sh, -c, "..."].'
        )
    for argument in arguments:
        if not isinstance(argument, str | os.PathLike | int | float) or "\0" in str(argument):
            raise InputError(f"{key}: the argument {argument!r} is not text. Put it in quotes.")
    return tuple(map(str, arguments))


def _environment(env: Any) -> dict[str, str]:
    env = {} if env is None else env
    # No value is quoted, since it may be a secret.
    if not isinstance(env, Mapping):
        raise InputError("env must map names to texts, such as {OMP_NUM_THREADS: 4}.")
    for name, value in env.items():
        shown = str(name).partition("=")[0]
        if shown != str(name) or not shown:
            raise InputError(f"env: write {shown}=... as a name and a value, as in {{OMP_NUM_THREADS: 4}}.")
        if not isinstance(value, str | os.PathLike | int | float) or "\0" in f"{name}{value}":
            raise InputError(f"env: the value of {shown} is not text. Put it in quotes, or remove it.")
    return {str(name): str(value) for name, value in env.items()}
