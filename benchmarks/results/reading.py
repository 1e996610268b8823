"""How long a large study takes to read: `nkoray status`, `load`, a model and the report, with the report's size.

python -m benchmarks reading [increments] [parameters] [outputs] [method]
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage

import nkoray
from nkoray.reports import write_report


def timed(label, work):
    def cpu():
        return time.process_time() + sum(getrusage(RUSAGE_CHILDREN)[:2])

    began, used = time.perf_counter(), cpu()
    value = work()
    print(f"{label}: {cpu() - used:.2f} s of CPU, {time.perf_counter() - began:.2f} s in all")
    return value


def main(increments=100_000, parameters=4, outputs=3, method="auto"):
    def simulate(params, rng):
        bowl = sum((value - 0.3) ** 2 / number for number, value in enumerate(params.values(), 1))
        return {f"y{k}": bowl + k * params["x0"] + rng.normal(0, 0.1) for k in range(int(outputs))}

    warnings.simplefilter("ignore")
    space = {f"x{number}": (0, 1) for number in range(int(parameters))}
    quiet = {"workers": 0, "tracking": False, "progress": False}
    with tempfile.TemporaryDirectory() as folder:
        nkoray.optimize(
            simulate, space, budget=int(increments), objective="y0", method=method, out=folder, **quiet
        )
        print(f"journal: {Path(folder, 'journal.jsonl').stat().st_size / 1e6:.0f} MB")
        command = [sys.executable, "-m", "nkoray", "status", folder]
        timed("nkoray status", lambda: subprocess.run(command, check=True, capture_output=True))
        result = timed("load", lambda: nkoray.load(folder))
        timed("the first prediction", lambda: result.predict(result.params))
        timed("importance", result.importance)
        report = timed("report", lambda: write_report(folder))
        print(
            f"report.html: {report.stat().st_size / 1e6:.2f} MB, for {result.history.point.nunique():,} points"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
