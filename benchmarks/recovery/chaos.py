"""Kill coordinators, replicas and a node at random moments, and audit what the studies end with.

    python -m benchmarks chaos [--kills 100] [--seed 0]

Studies of chains and of independent increments take turns on a two-node cluster on loopback, until the
kills are used up. The simulator keeps a log of its own, against which the journals are checked.
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from nkoray.tracking.store import make_client
from tests.support.cluster import LocalCluster, end_tree, is_alive, wait_for
from tests.support.studies import records

SIMULATOR = """
import itertools, json, os, subprocess, time
import psutil

class Independent:
    def __init__(self, log):
        self.log = log
        program = subprocess.Popen(["sleep", "3600"], start_new_session=True)
        for kind, pid in (("replica", os.getpid()), ("program", program.pid)):
            self.note(kind=kind, pid=pid, born=psutil.Process(pid).create_time())

    def note(self, **entry):
        with open(self.log, "a") as file:
            file.write(json.dumps(entry) + "\\n")

    def estimates(self, params, rng):
        stream, total = rng.random(), 0.0
        for step in itertools.count(1):
            time.sleep(rng.uniform(0.1, 0.3))
            total += (params["x"] - 0.3) ** 2 + rng.normal(0, 0.1)
            self.note(kind="increment", stream=stream, step=step, value=total / step)
            yield total / step

    def __call__(self, params, rng):
        return next(self.estimates(params, rng))

class Chained(Independent):
    __call__ = Independent.estimates
"""
SHARES = {"coordinator": 0.25, "node": 0.08, "replica": 0.67}
NODE, NODE_CPUS = "victim", 2


class Study:
    """One study, with the process that coordinates it and what its journal held at each kill."""

    def __init__(self, root, number, budget, cluster, tracking_uri):
        self.budget, self.cluster, self.tracking_uri = budget, cluster, tracking_uri
        self.folder, self.log = root / f"study-{number}", root / f"simulator-{number}.jsonl"
        self.config = root / f"study-{number}.yaml"
        self.snapshots = []
        self.log.touch()
        (root / "sim.py").write_text(SIMULATOR)
        simulator = {
            "python": f"sim.py:{('Chained', 'Independent')[number % 2]}",
            "options": {"log": str(self.log)},
        }
        settings = {"simulator": simulator, "space": {"x": [0, 1]}, "budget": budget, "seed": number}
        self.config.write_text(json.dumps(settings))
        self.start()

    def start(self):
        options = [
            "--out",
            self.folder,
            "--address",
            self.cluster.address,
            "--tracking-uri",
            self.tracking_uri,
        ]
        with self.config.with_suffix(".log").open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "nkoray", "run", self.config, *options],
                env=self.cluster.environment,
                stdout=log,
                stderr=log,
            )

    def logged(self, *kinds):
        return [
            entry
            for entry in map(json.loads, self.log.read_text().split("\n")[:-1])
            if entry["kind"] in kinds
        ]

    def living(self, *kinds):
        found = []
        for entry in self.logged(*kinds):
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(entry["pid"])
                if abs(process.create_time() - entry["born"]) < 2 and is_alive(process.pid):
                    found.append(process)
        return found

    def wait_for_progress(self):
        done = len(records(self.folder, "increment"))
        wait_for(lambda: self.has_ended or len(records(self.folder, "increment")) > done, "progress", 600)

    @property
    def has_ended(self):
        return self.process.poll() is not None

    def kill(self, victim, rng):
        """Returns whether there was such a thing to kill."""
        replicas = self.living("replica")
        if self.has_ended or (victim != "coordinator" and not replicas):
            return False
        if victim == "coordinator":
            self.process.kill()
            self.process.wait()
            self.snapshots.append(records(self.folder))
            self.start()
            return True
        self.snapshots.append(records(self.folder))
        if victim == "node":
            self.cluster.remove_node(NODE)
            self.cluster.add_node(NODE, NODE_CPUS)
            return True
        try:
            rng.choice(replicas).kill()
        except psutil.NoSuchProcess:
            return False
        return True

    def audit(self):
        """How often each promise was broken."""
        status = self.process.wait(timeout=900)
        assert status == 0, self.config.with_suffix(".log").read_text()
        journal, increments = records(self.folder), records(self.folder, "increment")
        draws = {entry["value"]: (entry["stream"], entry["step"]) for entry in self.logged("increment")}
        used = [draws[increment["value"]] for increment in increments if "value" in increment]
        reported = json.loads((self.folder / "result.json").read_text())
        with suppress(AssertionError):
            wait_for(lambda: not self.living("replica", "program"), "the last processes to end", 30)
        survivors = self.living("replica", "program")
        for process in survivors:
            process.kill()
        return {
            "journals that lost a record": sum(journal[: len(seen)] != seen for seen in self.snapshots),
            "increments counted twice": len(increments) - len({increment["id"] for increment in increments}),
            "streams used twice": len(used) - len(set(used)),
            "budgets missed": int(not len(increments) == reported["increments"] == self.budget),
            "processes surviving": len(survivors),
            "studies without exactly one complete MLflow run": int(
                not self._is_tracked(journal[0], reported)
            ),
        }

    def _is_tracked(self, header, reported):
        client = make_client(self.tracking_uri)
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        runs = client.search_runs(experiments, f"attributes.run_name = '{header['name']}'")
        if [(run.info.run_id, run.info.status) for run in runs] != [(reported["mlflow_run_id"], "FINISHED")]:
            return False
        curve = sorted((m.step, m.value) for m in client.get_metric_history(runs[0].info.run_id, "estimate"))
        files = {file.path for file in client.list_artifacts(runs[0].info.run_id)}
        once = len(dict(curve)) == len(curve)
        return (
            once and curve[-1] == (self.budget, reported["value"]) and {"result.json", "report.html"} <= files
        )


def run_chaos(root, cluster, tracking_uri, victims, rng, budget):
    """Kill each of ``victims`` in turn. Returns the number of studies and the broken promises."""
    broken, number, victims = Counter(), 0, list(victims)
    cluster.add_node(NODE, NODE_CPUS)
    while victims:
        study = Study(root, number, budget, cluster, tracking_uri)
        try:
            while victims and not study.has_ended:
                # Most kills fall amid the work; the rest in a start, a resume or another recovery.
                if rng.random() < 0.7:
                    study.wait_for_progress()
                time.sleep(rng.uniform(0, 1))
                if study.kill(victims[0], rng):
                    victim = victims.pop(0)
                    print(f"study {number}: killed a {victim}, {len(victims)} to go", file=sys.stderr)
            broken.update(study.audit())
        finally:
            end_tree(study.process)
        number += 1
    cluster.remove_node(NODE)
    return number, dict(broken)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    counts = [math.ceil(share * arguments.kills) for share in SHARES.values()]
    victims = rng.sample(list(SHARES), arguments.kills, counts=counts)
    with tempfile.TemporaryDirectory() as scratch, LocalCluster(scratch, head_cpus=1) as cluster:
        root = Path(scratch)
        studies, broken = run_chaos(root, cluster, f"sqlite:///{root}/mlflow.db", victims, rng, budget=200)
    print(f"{arguments.kills} kills in {studies} studies: {dict(Counter(victims))}")
    for promise, count in broken.items():
        print(f"{count:4}  {promise}")
    sys.exit(any(broken.values()))


if __name__ == "__main__":
    main()
