"""How a grid scales: with cores, and with the number of studies that its driver holds.

python -m benchmarks grid_scaling cores [--repeats N]
python -m benchmarks grid_scaling driver [--repeats N]

It pins itself to cores, so it needs Linux.
"""

import argparse
import itertools
import json
import multiprocessing
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nkoray
from benchmarks import ROOT
from nkoray.cluster.resources import Resources
from nkoray.config.document import Document, read_document
from nkoray.config.grid import read_grid
from nkoray.grids.scheduler import run_missing
from nkoray.grids.task import run_study
from nkoray.processes.signals import Interruption
from nkoray.store.grid.folder import claim
from nkoray.store.grid.record import GridRecord
from nkoray.tracking.store import create_sqlite, make_client

COMPLETE = ROOT / "configs" / "grids" / "benchmark-complete.yaml"
TIMED_STUDIES = 1400


def cores(repeats):
    """The whole command on one core and on two: Ray's start, MLflow's runs and the report are all counted.

    The order one, two, two, one cancels a steady drift in the machine's speed.
    """
    grid = {"problems": ["hartman4", "hartman6"], "methods": ["AEI", "EQ90", "PI50"], "budget": "40d"}
    available, tables = sorted(os.sched_getaffinity(0)), set()
    seconds, per_second_of_work = {1: [], 2: []}, {1: [], 2: []}
    for count in (1, 2, 2, 1):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            (folder / "grid.yaml").write_text(json.dumps(grid | {"repeats": repeats}))
            create_sqlite(folder / "mlflow.db")
            uri = f"sqlite:///{folder}/mlflow.db"
            options = ["--out", folder / "grid", "--workers", str(count), "--tracking-uri", uri]
            os.sched_setaffinity(0, available[:count])
            began = time.perf_counter()
            command = [sys.executable, "-m", "nkoray", "bench", folder / "grid.yaml", *options]
            subprocess.run(command, check=True, capture_output=True)
            seconds[count].append(time.perf_counter() - began)
            os.sched_setaffinity(0, available)

            record, client = GridRecord(folder / "grid"), make_client(uri)
            runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
            assert len(runs) == len(record.entries) + 1
            tables.add((folder / "grid" / "results.csv").read_bytes())
            work = sum(entry.seconds for entry in record.entries.values())
            per_second_of_work[count].append(seconds[count][-1] / work)
            print(
                f"{count} core(s): {seconds[count][-1]:.1f} s; its {len(runs) - 1} studies took {work:.1f} s"
            )
    assert len(tables) == 1
    print(
        f"two cores are {sum(seconds[1]) / sum(seconds[2]):.2f} times as fast as one, with the same results.csv"
    )
    steady = sum(per_second_of_work[1]) / sum(per_second_of_work[2])
    print(f"with each run's time divided by that of its own studies, {steady:.2f} times")


class TimedRecord(GridRecord):
    """Notes the driver's processor time over `TIMED_STUDIES` studies, and then stops the grid."""

    def __init__(self, folder, interruption):
        super().__init__(folder)
        self.interruption, self.marks = interruption, []

    def append(self, rows):
        super().append(rows)
        self.marks.append((len(self.entries), time.process_time()))
        if self.marks[-1][0] - self.marks[0][0] >= TIMED_STUDIES:
            self.interruption.note(signal.SIGTERM)


def driver(repeats):
    """The complete benchmark's shape, with random search for every method so that it is quick.

    Most rows are copies of one real row. The driver is timed on Ray when half of the record is there,
    and then writes the results and the report of the whole.
    """
    config = {
        **read_document(COMPLETE).data,
        "repeats": repeats,
        "kernel": None,
        "noise_known": [True, False],
    }
    config["methods"] = [{"name": "RS", "label": label} for label in config["methods"]]
    grid = read_grid(Document(config))
    # Past studies that were long make every study a task of its own, which costs the driver most.
    model = run_study(grid, next(grid.plan.studies())) | {"seconds": 60.0}

    def fill(record, studies):
        while chunk := list(itertools.islice(studies, 1000)):
            record.append([model | study._asdict() | {"study": study.id} for study in chunk])

    with tempfile.TemporaryDirectory() as scratch, Interruption() as interruption:
        folder = Path(scratch)
        claim(folder, grid.plan, grid.definitions, GridRecord(folder))
        fill(GridRecord(folder), (study for study in grid.plan.studies() if study.repeat % 2))
        record = TimedRecord(folder, interruption)
        run_missing(
            grid,
            record,
            interruption,
            2,
            None,
            retry_failed=False,
            progress=False,
            resources=Resources.read(None),
        )
        (first, began), (last, ended) = record.marks[0], record.marks[-1]
        scheduling = peak_megabytes()
        fill(GridRecord(folder), (study for study in grid.plan.studies() if study.id not in record.entries))
        table = nkoray.bench(config, out=folder, tracking=False, progress=False)
        assert len(table) == len(grid.plan)
        assert (folder / "report.html").exists()
    print(
        f"{len(table):,} studies: {1000 * (ended - began) / (last - first):.2f} ms of the driver for each; "
        f"{scheduling:.0f} MB at most while scheduling, {peak_megabytes():.0f} MB with the report"
    )


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cores", "driver"])
    parser.add_argument("--repeats", type=int)
    arguments = parser.parse_args()
    if arguments.part == "cores":
        cores(arguments.repeats or 12)
    else:
        for size in [arguments.repeats] if arguments.repeats else (2, 40):
            process = multiprocessing.get_context("spawn").Process(target=driver, args=(size,))
            process.start()  # A process of its own, for a peak of its own.
            process.join()
            if process.exitcode:
                sys.exit(1)
