"""Run a command's increments, each chain in a folder of its own."""

import functools
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nkoray.errors import InputError
from nkoray.simulators.base import Chain, Estimate, IncrementFailure, Outputs, Runner
from nkoray.simulators.bundle import PackedFile
from nkoray.simulators.command.folders import COMMAND_LINE, ResultFile, RunFolders, read_log
from nkoray.simulators.command.inputs import Program, Template
from nkoray.simulators.command.launcher import STDOUT, Launcher
from nkoray.simulators.command.output import Output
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
    outputs: dict[str, Output]
    """By name. A command with one plain `output` has it under the empty name."""
    placeholders: Placeholders
    cumulative: bool
    steps: int
    warmup: int
    keep_folders: bool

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
        """What the placeholders stand for, in a folder where `done` steps have run."""
        added = self.steps + (0 if done else self.warmup)
        return {
            # Fresh at each restart too, or a program that seeds itself anew would repeat its samples.
            "seed": simulator_seed(seed, stream),
            "chain_seed": simulator_seed(seed, chain_stream),
            "added": added,
            "done": done,
            "total": done + added,
            "python": sys.executable,
            **params,
        }


class CommandRunner(Runner):
    def __init__(self, job: Job, workdir: Path | None) -> None:
        super().__init__()
        self.job = job
        self.launcher = Launcher()
        self.folders = RunFolders(workdir)
        self.programs = {argument: program.locate() for argument, program in job.programs.items()}

    def begin(
        self, params: dict[str, Any], seed: int, increment_id: int, stream: int
    ) -> Estimate | Outputs | Chain:
        runs = _Runs(self, params, seed, increment_id, stream)
        if self.job.cumulative:
            return runs
        try:
            return runs.advance(stream)
        finally:
            runs.close()

    def close(self) -> None:
        self.launcher.close()
        super().close()
        self.folders.close()


class _Runs(Chain):
    """The program's runs in one folder: a single one, unless the command is cumulative."""

    def __init__(
        self, runner: CommandRunner, params: dict[str, Any], seed: int, chain: int, stream: int
    ) -> None:
        self._runner, self._params, self._seed, self._first_stream = runner, params, seed, stream
        self._folder = runner.folders.create(f"{'chain' if runner.job.cumulative else 'increment'}-{chain}")
        self._done = 0
        self._is_sound = True

    def advance(self, stream: int) -> Estimate | Outputs:
        job, folders = self._runner.job, self._runner.folders
        self._is_sound = False  # If it is cut short, the coordinator knows whether that is a failure.
        try:
            folders.note_use(self._folder, running=True, keep=job.keep_folders)
            estimate = self._run(job.values(self._params, self._seed, self._first_stream, stream, self._done))
            if job.cumulative:
                folders.note_use(self._folder, running=False, keep=job.keep_folders)
        except (IncrementFailure, InputError, OSError) as error:
            reason = f"{str(error).removesuffix('.')}."
            raise IncrementFailure(reason + folders.failed(self._folder, reason, job.keep_folders)) from None
        self._is_sound = True
        self._done += job.steps + (0 if self._done else job.warmup)
        return estimate

    def close(self) -> None:
        if self._is_sound:
            self._runner.folders.release(self._folder, keep=self._runner.job.keep_folders)

    def _run(self, values: dict[str, Any]) -> Estimate | Outputs:
        runner, job, folder = self._runner, self._runner.job, self._folder

        def fill(text: str) -> str:
            return job.placeholders.fill(text, values)

        for file in () if self._done else job.files:
            file.write(folder)
        for template in job.templates:
            template.write(fill(template.text), folder)
        arguments = [runner.programs.get(a) or fill(a) for a in (job.later if self._done else job.first)]
        line = shlex.join(arguments) + (f" < {shlex.quote(job.stdin)}" if job.stdin else "")
        (folder / COMMAND_LINE).write_text(line + "\n", encoding="utf-8", errors="replace")

        files = {name: ResultFile(folder, fill(name)) for name in dict.fromkeys(job.result_files)}
        environment = {name: fill(value) for name, value in job.environment.items()}
        runner.launcher.run(arguments, folder, environment, job.stdin)
        outputs, read = self._read(files)
        runner.last_run = {"ran": line, "read": read}
        return plain if isinstance(plain := outputs.get(""), Estimate) else outputs

    def _read(self, files: dict[str, ResultFile]) -> tuple[Outputs, str]:
        """The outputs, and the texts that they were read from.

        One that cannot be read fails the run only if none can, since the study may not depend on it.
        """

        @functools.cache
        def text_of(file: str | None) -> str:
            return files[file].fresh_text() if file else read_log(self._folder / STDOUT)

        outputs: Outputs = {}
        read = []
        for name, output in self._runner.job.outputs.items():
            source = files[output.file].name if output.file else "its standard output"
            try:
                outputs[name], fields = output.read(text_of(output.file), source)
            except IncrementFailure as failure:
                outputs[name] = str(failure)
            else:
                read.append(_named(name, ", ".join(f"{kind} {text!r}" for kind, text in fields.items())))
        if not read:
            raise IncrementFailure("; ".join(_named(name, str(reason)) for name, reason in outputs.items()))
        return outputs, "; ".join(read)


def _named(output: str, text: str) -> str:
    return f"{output}: {text}" if output else text
