"""Run a command's increments, each chain in a folder of its own."""

import functools
import shlex
from pathlib import Path
from typing import Any

from nkoray.errors import InputError
from nkoray.readers.samples import Samples
from nkoray.simulators.base import Chain, IncrementFailure, Outputs, Reported, Runner
from nkoray.simulators.command import checkpoints
from nkoray.simulators.command.averages import Averages
from nkoray.simulators.command.folders import COMMAND_LINE, ResultFiles, RunFolders, read_log
from nkoray.simulators.command.job import Job
from nkoray.simulators.command.launcher import STDOUT, Launcher
from nkoray.simulators.command.output import FunctionOutput
from nkoray.simulators.hints import seed_hint
from nkoray.streams import MAX_SEED
from nkoray.study import UNNAMED

# A wrong mode cannot be told from a few results, so whoever checks a config is asked.
_MODES = {
    "cumulative": "each result must be that of all runs so far; if it is of the last alone, set mode: continued",
    "continued": "the runs' results are averaged; if each is already of all runs so far, set mode: cumulative",
}


class CommandRunner(Runner):
    def __init__(self, job: Job, workdir: Path | None) -> None:
        super().__init__()
        self.job = job
        self.launcher = Launcher()
        self.folders = RunFolders(workdir)
        self.work, self.is_closing = workdir and workdir.absolute(), False
        self.chains = self.work.with_name(checkpoints.CHAINS) if self.work and job.restarts else None
        self.programs = {argument: program.locate() for argument, program in job.programs.items()}

    def begin(
        self, params: dict[str, Any], seed: int, increment_id: int, stream: int
    ) -> Reported | Outputs | Chain:
        runs = _Runs(self, params, seed, increment_id, stream)
        if self.job.restarts:
            return runs
        try:
            return runs.advance(stream)
        finally:
            runs.close()

    def take_over(self, chain: int, params: dict[str, Any], seed: int) -> bool:
        if saved := self.chains and self.work and checkpoints.claim(self.chains, chain, self.work):
            self._open[chain] = _Runs(self, params, seed, chain, **saved)
        return bool(saved)

    def close(self) -> None:
        self.is_closing = True
        self.launcher.close()
        super().close()
        self.folders.close()


class _Runs(Chain):
    """The program's runs in one folder: a single one, unless the program restarts."""

    def __init__(
        self,
        runner: CommandRunner,
        params: dict[str, Any],
        seed: int,
        chain: int,
        stream: int,
        folder: Path | None = None,
        runs: int = 0,
        sums: Any = (),
    ) -> None:
        self._runner, self._params, self._seed, self._first_stream = runner, params, seed, stream
        self._folder = folder or runner.folders.create(
            f"{'chain' if runner.job.restarts else 'increment'}-{chain}"
        )
        self._runs, self._chain = runs, chain
        self._is_sound = True
        self._averages = Averages()
        self._averages.sums.update(sums)

    @property
    def _done(self) -> int:
        return self._runs and self._runner.job.warmup + self._runs * self._runner.job.steps

    def advance(self, stream: int) -> Reported | Outputs:
        job, folders = self._runner.job, self._runner.folders
        self._is_sound = False  # If it is cut short, the coordinator knows whether that is a failure.
        try:
            folders.note_use(self._folder, running=True, keep=job.keep_folders)
            values = job.values(self._params, self._seed, self._first_stream, stream, self._done)
            estimate = self._run(job.with_derived(values))
            if job.restarts:
                folders.note_use(self._folder, running=False, keep=job.keep_folders)
        except (IncrementFailure, InputError, OSError) as error:
            reason = f"{str(error).removesuffix('.')}."
            self._discard_copies()
            reason += folders.failed(self._folder, reason, job.keep_folders)
            raise IncrementFailure(reason + seed_hint(reason) * (job.max_seed == MAX_SEED)) from None
        self._is_sound = True
        self._runs += 1
        if chains := self._runner.chains:
            state = {"stream": self._first_stream, "runs": self._runs, "sums": self._averages.sums}
            checkpoints.save(chains, self._chain, self._runs, self._folder, state)
        return estimate

    def close(self) -> None:
        if self._is_sound:
            self._runner.folders.release(self._folder, keep=self._runner.job.keep_folders)
            if not self._runner.is_closing:
                self._discard_copies()

    def _discard_copies(self) -> None:
        if chains := self._runner.chains:
            checkpoints.discard(chains, self._chain)

    def _run(self, values: dict[str, Any]) -> Reported | Outputs:
        runner, job, folder = self._runner, self._runner.job, self._folder

        def fill(text: str) -> str:
            return job.placeholders.fill(text, values)

        for file in () if self._done else job.files:
            file.write(folder)
        for template in job.templates:
            template.write(fill(template.text), folder)
        if job.dakota:
            text = job.dakota_parameters(values, self._params, eval_id=self._chain + 1)
            (folder / job.dakota.parameters_file).write_text(text, encoding="utf-8")
        arguments = [runner.programs.get(a) or fill(a) for a in (job.later if self._done else job.first)]
        line = shlex.join(arguments) + (f" < {shlex.quote(job.stdin)}" if job.stdin else "")
        (folder / COMMAND_LINE).write_text(line + "\n", encoding="utf-8", errors="replace")

        files = {
            name: ResultFiles(folder, fill(name), wild="*" in name or "?" in name)
            for name in dict.fromkeys(job.result_files)
        }
        environment = {name: fill(value) for name, value in job.environment.items()}
        runner.launcher.run(arguments, folder, environment, job.stdin)
        outputs, read = self._read(files)
        outputs = job.with_formulas(outputs, values)
        if job.mode == "continued":
            outputs = self._averages.add(outputs)
        if job.mode == "cumulative" and any(isinstance(each, Samples) for each in outputs.values()):
            raise IncrementFailure(
                "samples must be those of the last run alone, so they need mode: continued"
            )
        if isinstance(outputs.get(""), Samples):
            outputs[UNNAMED] = outputs.pop("")
        derived = ", ".join(f"{name} = {values[name]}" for name in job.derived)
        notes = {"derived": derived, "ran": line, "read": read, "chain": _MODES.get(job.mode)}
        runner.last_run = {label: note for label, note in notes.items() if note}
        return plain if isinstance(plain := outputs.get(""), Reported) else outputs

    def _read(self, files: dict[str, ResultFiles]) -> tuple[Outputs, str]:
        """The outputs, and the texts that they were read from.

        One that cannot be read fails the run only if none can, since the study may not depend on it.
        """

        @functools.cache
        def text_of(file: str | None, whole: bool) -> list[str]:
            return files[file].fresh_texts(whole=whole) if file else [read_log(self._folder / STDOUT)]

        outputs: Outputs = {}
        found: Reported | Samples | Outputs
        read, mode = [], self._runner.job.mode
        for name, output in self._runner.job.outputs.items():
            try:
                if isinstance(output, FunctionOutput):
                    found, words = output.read_folder(self._folder)
                else:
                    source = files[output.file].name if output.file else "its standard output"
                    whole = output.summarizes and mode == "cumulative"
                    found, words = output.read(
                        text_of(output.file, whole), source, self._done > 0 and not whole
                    )
                if name and isinstance(found, dict):
                    raise IncrementFailure("its function returned several outputs. Give it as `output`")
            except IncrementFailure as failure:
                outputs[name] = str(failure)
            else:
                outputs |= found if isinstance(found, dict) else {name: found}
                read.append(_named(name, words))
        if not read:
            reasons = {str(reason): name for name, reason in reversed(outputs.items())}
            raise IncrementFailure("; ".join(_named(name, why) for why, name in reversed(reasons.items())))
        return outputs, "\n".join(read)


def _named(output: str, text: str) -> str:
    return f"{output}: {text}" if output else text
