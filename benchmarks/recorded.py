"""Runs that are made once and kept as rows of a CSV file, so that a benchmark resumes where it stopped.

Peers' rows are committed, in NAME.csv beside the script. nkoray's own go to runs/benchmarks/NAME.csv.
"""

import argparse
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from benchmarks import ROOT
from nkoray import __version__
from nkoray.files import write_csv

OWN_ROWS = ROOT / "runs" / "benchmarks"


class RecordedRuns:
    """`own` names nkoray's solvers, and `peers` maps each other solver to the package that it comes from."""

    def __init__(self, script, own, peers):
        peer_file = Path(script).with_suffix(".csv")
        self._own, self._peers = own, peers
        self._files = dict.fromkeys(own, OWN_ROWS / peer_file.name) | dict.fromkeys(peers, peer_file)

    def parser(self):
        parser = argparse.ArgumentParser()
        parser.add_argument("--solvers", nargs="*", choices=list(self._files), default=list(self._files))
        parser.add_argument("--redo", nargs="*", choices=list(self._files))
        parser.add_argument("--jobs", type=int, default=1)
        return parser

    def rows(self):
        """Every run that is on record."""
        return [row for path in dict.fromkeys(self._files.values()) for row in _read(path)]

    def complete(self, run, cases, options):
        """Call `run(solver, **case)` wherever its row is missing, and return a table of the cases' rows.

        `cases` is a list, or a list for each solver where some are too slow for all. A solver that was not asked
        for is in the table only if it has every one of its cases.
        """
        cases = cases if isinstance(cases, dict) else dict.fromkeys(self._files, cases)
        if options.redo is not None:
            for solver in options.redo or set(self._own) & set(options.solvers):
                self._forget(solver, cases[solver])
        to_run = [solver for solver in cases if solver in [*options.solvers, *(options.redo or [])]]
        missing = [(solver, case) for solver in to_run for case in self._missing(solver, cases[solver])]
        versions = {solver: self._version(solver) for solver in dict(missing)}
        parallel = Parallel(options.jobs, return_as="generator_unordered", batch_size=1)
        for count, row in enumerate(parallel(delayed(_row)(run, *job) for job in missing), 1):
            _append(self._files[row["solver"]], row | {"version": versions[row["solver"]]})
            print(f"{count}/{len(missing)}", *row.values(), file=sys.stderr)
        finished = [solver for solver in cases if not self._missing(solver, cases[solver])]
        rows = [row for solver in finished for row in self.rows() if _is_among(row, solver, cases[solver])]
        if not rows:
            sys.exit("No solver has all of these runs on record. Name one after --solvers.")
        keys = {key for each in cases.values() for case in each for key in case}
        table = pd.DataFrame(rows).drop_duplicates(["solver", *keys], keep="last")
        for solver, used in table.groupby("solver", sort=False).version.unique().items():
            print(f"{solver}: {', '.join(used)}")
        return table

    def _missing(self, solver, cases):
        rows = _read(self._files[solver])
        return [case for case in cases if not any(_is_among(row, solver, [case]) for row in rows)]

    def _forget(self, solver, cases):
        path = self._files[solver]
        if kept := [row for row in _read(path) if not _is_among(row, solver, cases)]:
            write_csv(path, pd.DataFrame(kept))
        else:
            path.unlink(missing_ok=True)

    def _version(self, solver):
        if solver in self._peers:
            return f"{self._peers[solver]} {version(self._peers[solver])}"
        return own_version()


def own_version():
    git = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=ROOT, capture_output=True)
    return f"nkoray {git.stdout.decode().strip() or __version__}"


def _row(run, solver, case):
    return {"solver": solver, **case, **run(solver, **case)}


def _is_among(row, solver, cases):
    return row["solver"] == solver and any(case.items() <= row.items() for case in cases)


def _read(path):
    return pd.read_csv(path).to_dict("records") if path.exists() else []


def _append(path, row):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame([row]).to_csv(path, mode="a", header=not path.exists(), index=False, lineterminator="\n")
