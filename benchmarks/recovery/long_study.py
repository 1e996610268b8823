"""The coordinator's memory in a long study, and the time that its resume takes.

    python -m benchmarks long_study [--increments 1000000] [--method auto] [--workers 1] [--out DIR]

The study has three parameters, two outputs and a constraint on one, and a simulator that takes no time. It runs
to its end, files and report included, and is then extended by 100 increments in a new process. With --out, an
interrupted measurement goes on where it stopped.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

EXTENSION = 100


def simulate(params, rng):
    cost = (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + (params["z"] - 0.5) ** 2
    return {"cost": cost + rng.normal(0, 0.3), "load": params["x"] + params["y"] + rng.normal(0, 0.1)}


def coordinate(folder, budget, method, workers):
    """The body of a coordinator's process. Prints its peak memory in MB, and its CPU seconds."""
    import nkoray

    nkoray.optimize(
        simulate,
        dict.fromkeys("xyz", (0.0, 1.0)),
        objective="cost",
        constraints=["load <= 1.2"] if method == "auto" else [],
        budget=int(budget),
        method=method,
        workers=int(workers),
        out=folder,
        tracking=False,
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6, time.process_time())


def measure(folder, budget, arguments):
    """One run: its peak memory, and the time until it had journaled an increment and until it ended.

    The coordinator's CPU time stands beside the clock's, which depends on what else the machine is doing.
    """
    journal = folder / "journal.jsonl"
    size = journal.stat().st_size if journal.exists() else 0
    code = "import sys; from benchmarks.recovery.long_study import coordinate; coordinate(*sys.argv[1:])"
    options = map(str, (folder, budget, arguments.method, arguments.workers))
    began = time.monotonic()
    with psutil.Popen([sys.executable, "-c", code, *options], stdout=subprocess.PIPE) as process:
        while not has_increment(journal, size):
            if process.poll() is not None:
                sys.exit("The study ended without a new increment.")
            time.sleep(0.1)
        first, first_cpu = time.monotonic() - began, sum(process.cpu_times()[:2])
        peak, cpu = map(float, process.stdout.read().split())
    return {
        "peak MB": peak,
        "s to the first result": first,
        "CPU s to it": first_cpu,
        "s in all": time.monotonic() - began,
        "CPU s in all": cpu,
    }


def has_increment(journal, offset):
    with suppress(FileNotFoundError), journal.open("rb") as file:
        file.seek(offset)
        return any(line.startswith(b'{"kind":"increment"') for line in file)
    return False


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--increments", type=int, default=1_000_000)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (arguments.out or Path(scratch)) / f"{arguments.method}-{arguments.increments}"
        for name, budget in (("study", arguments.increments), ("resume", arguments.increments + EXTENSION)):
            kept = folder / f"measured-{name}.json"
            if not kept.exists():
                kept.write_text(json.dumps(measure(folder, budget, arguments)))
            figures = json.loads(kept.read_text())
            print(
                f"{name:7}", ", ".join(f"{value:,.0f} {unit}" for unit, value in figures.items()), flush=True
            )
        print(f"journal {(folder / 'journal.jsonl').stat().st_size / 1e6:,.0f} MB")


if __name__ == "__main__":
    main()
