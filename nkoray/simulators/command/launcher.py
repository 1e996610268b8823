"""Start programs through a supervisor process, one at a time."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

from nkoray.processes.descendants import SUPERVISOR, SUPERVISOR_SECONDS
from nkoray.processes.mpi import for_another_job
from nkoray.simulators.base import IncrementFailure

MAX_OUTPUT_BYTES = 100 * 2**20
STDOUT, STDERR = "nkoray-stdout.txt", "nkoray-stderr.txt"

_SCRIPT = str(Path(__file__).with_name("supervisor.py"))


class Launcher:
    def __init__(self) -> None:
        self._supervisor: subprocess.Popen[bytes] | None = None

    def run(self, arguments: list[str], folder: Path, environment: dict[str, str], stdin: str | None) -> None:
        """Run a program to its end, with its output in `folder`. No descendant of it is left afterwards."""
        inherited = for_another_job(os.environ) if Path(arguments[0]).name == "sbatch" else os.environ
        request = {
            "arguments": arguments,
            "folder": str(folder),
            "environment": {**inherited, "PWD": str(folder), **environment},
            "stdin": str(folder / stdin) if stdin else os.devnull,
            "stdout": str(folder / STDOUT),
            "stderr": str(folder / STDERR),
            "max_bytes": MAX_OUTPUT_BYTES,
        }
        answer = b""
        try:
            answer = self._ask(json.dumps(request).encode() + b"\n")
        finally:
            if not answer:  # an interrupt or a time limit cut the wait short, or the supervisor was killed
                self.close()
        if not answer:
            raise IncrementFailure("the process that watched the program was killed")

        reply = json.loads(answer)
        if "error" in reply:
            raise IncrementFailure(f"the program could not be started: {reply['error']}")
        if "flooded" in reply:
            raise IncrementFailure(
                f"the program printed more than the limit of {MAX_OUTPUT_BYTES // 2**20} MiB and was "
                "stopped; make it print less"
            )
        if reply["status"] < 0:
            number = -reply["status"]
            raise IncrementFailure(f"the program was killed by signal {number} ({signal.strsignal(number)})")
        if reply["status"]:
            raise IncrementFailure(f"the program ended with exit status {reply['status']}")

    def close(self) -> None:
        """End the supervisor, and with it any program that is running."""
        supervisor, self._supervisor = self._supervisor, None
        if supervisor is not None:
            # A line, and not only the pipe's end: a process forked from this one may hold the pipe open.
            with contextlib.suppress(subprocess.TimeoutExpired):
                supervisor.communicate(b"\n", timeout=SUPERVISOR_SECONDS)

    def _ask(self, request: bytes) -> bytes:
        if self._supervisor is not None and self._supervisor.poll() is not None:
            self.close()
        if self._supervisor is None:
            self._supervisor = subprocess.Popen(
                [sys.executable, "-P", _SCRIPT, SUPERVISOR],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd="/",
                start_new_session=True,
            )
        assert self._supervisor.stdin and self._supervisor.stdout
        try:
            self._supervisor.stdin.write(request)
            self._supervisor.stdin.flush()
        except BrokenPipeError:
            return b""
        return self._supervisor.stdout.readline()
