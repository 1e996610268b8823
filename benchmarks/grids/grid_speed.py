"""The CPU time of a balanced sample of `benchmark-complete`, on this tree and on another commit by turns.

python -m benchmarks grid_speed [COMMIT or FOLDER] [--studies N]

The 480 studies hold every problem, method, budget, design size and kernel once, and the noise levels in turn.
Fewer are the first of a fixed shuffle. Each tree has a process of its own, and the two take each study one after
the other, so that a drift in the machine's speed bears on both alike.
"""

import argparse
import io
import json
import os
import random
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from benchmarks import ROOT
from benchmarks.common import REGRET_FLOOR, geometric_mean
from nkoray.config.document import read_document
from nkoray.config.grid import read_grid

COMPLETE = ROOT / "configs" / "grids" / "benchmark-complete.yaml"
FIRST_RELEASE = "e6dc190"

# It uses only names that every commit since the first release has.
RUNNER = """
import json, sys, time
from nkoray.config.document import read_document
from nkoray.config.grid import read_grid
from nkoray.grids.task import GridStudy, run_study

grid = read_grid(read_document(sys.argv[1]))
for line in sys.stdin:
    began = time.process_time()
    row = run_study(grid, GridStudy(*json.loads(line)))
    print(json.dumps([time.process_time() - began, row["regret"]]), flush=True)
"""


def sample(plan, count=480):
    levels = next(iter(plan.problems.values())).levels["noise_sd"]
    first = [study for study in plan.studies() if study.repeat == 0 and study.noise_sd == levels[0]]
    studies = [study._replace(noise_sd=levels[index % len(levels)]) for index, study in enumerate(first)]
    random.Random(0).shuffle(studies)
    return studies[:count]


@contextmanager
def checkout(commit):
    if Path(commit).is_dir():
        yield Path(commit).resolve()
        return
    archive = subprocess.run(
        ["git", "archive", commit, "nkoray"], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


@contextmanager
def runner(tree):
    """A function that runs a study in that tree, and returns its CPU seconds and its regret."""
    environment = os.environ | {"PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", RUNNER, COMPLETE], cwd=tree, env=environment, **pipes
    ) as child:

        def run(study):
            print(json.dumps(study), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        yield run


def measure(trees, studies):
    with ExitStack() as stack:
        runners = {name: stack.enter_context(runner(tree)) for name, tree in trees.items()}
        for run in runners.values():  # imports and first calls
            for method, kernel in (("AEI", "gaussian"), ("RI", "matern32")):
                run(studies[0]._replace(method=method, kernel=kernel, budget=30, initial_points=20, repeat=1))
        rows = []
        for index, study in enumerate(studies):
            for name in list(runners)[:: 1 if index % 2 else -1]:
                seconds, regret = runners[name](study)
                rows.append(study._asdict() | {"tree": name, "seconds": seconds, "regret": regret})
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("other", nargs="?", default=FIRST_RELEASE)
    parser.add_argument("--studies", type=int, default=480)
    arguments = parser.parse_args()
    studies = sample(read_grid(read_document(COMPLETE)).plan, arguments.studies)
    with checkout(arguments.other) as other:
        runs = measure({"this": ROOT, "other": other}, studies)
    parts = [runs.assign(part=runs[factor]) for factor in ("problem", "kernel")] + [runs.assign(part="all")]
    table = pd.concat([part.pivot_table("seconds", "part", "tree") for part in parts])
    table["other / this"] = table["other"] / table["this"]
    print(f"CPU seconds a study, over {len(studies)} studies", table.round(3).to_string(), sep="\n")
    regrets = runs.regret.clip(lower=REGRET_FLOOR).groupby(runs.tree).agg(geometric_mean)
    print(f"Geometric mean of the regrets: {regrets['this']:.4f} here, {regrets['other']:.4f} in the other")


if __name__ == "__main__":
    main()
