"""What the chaos benchmark disturbs, a study or a grid, and the audit of what each ends with."""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import nkoray
from benchmarks.recovery import witness
from tests.support.cluster import is_alive, wait_for

SPACE = {"x": [0, 1]}
GRID_BUDGET = 6


def is_sick(error):
    return witness.SICK in str(error)


class Subject:
    """With the process that coordinates it, and what its file of record held at each fault."""

    def __init__(self, root, disk, name, size, cluster, tracking_uri):
        self.name, self.size, self.cluster, self.tracking_uri = name, size, cluster, tracking_uri
        self.folder, self.log, self.config = disk / name, root / f"{name}.jsonl", root / f"{name}.yaml"
        self.output = root / f"{name}.log"
        self.snapshots = []
        self.log.touch()
        self.config.write_text(json.dumps(self.settings()))
        self.start()

    def simulator(self, name):
        return {"python": f"{witness.__file__}:{name}", "options": {"log": str(self.log)}}

    def start(self):
        options = [
            "--out",
            self.folder,
            "--address",
            self.cluster.address,
            "--tracking-uri",
            self.tracking_uri,
        ]
        with self.output.open("ab") as output:
            command = [sys.executable, "-m", "nkoray", self.command, self.config, *options]
            self.process = subprocess.Popen(
                command, env=self.cluster.environment, stdout=output, stderr=output
            )

    @property
    def has_ended(self):
        return self.process.poll() is not None

    def lines(self):
        path = self.folder / self.record
        return path.read_bytes().split(b"\n")[:-1] if path.exists() else []

    def take_snapshot(self):
        self.snapshots.append(self.lines())

    def logged(self, *kinds):
        return [
            entry
            for entry in map(json.loads, self.log.read_text().split("\n")[:-1])
            if entry["kind"] in kinds
        ]

    def living(self, *kinds, node=None):
        found = set()
        for entry in self.logged(*kinds):
            if node not in (None, entry["node"]):
                continue
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(entry["pid"])
                if abs(process.create_time() - entry["born"]) < 2 and is_alive(process.pid):
                    found.add(process)
        return sorted(found, key=lambda process: process.pid)

    def finish(self):
        assert self.process.wait(timeout=1800) == 0, self.output.read_text()

    def audit(self):
        """How often each promise was broken."""
        with suppress(AssertionError):
            wait_for(lambda: not self.living("replica", "program"), "the last processes to end", 60)
        survivors = self.living("replica", "program")
        for process in survivors:
            process.kill()
        lines = self.lines()
        return {
            "records lost": sum(lines[: len(seen)] != seen for seen in self.snapshots),
            **self.audit_work([json.loads(line) for line in lines]),
            "processes surviving": len(survivors),
            "tracebacks shown": self.output.read_text().count("Traceback"),
        }

    def effects(self):
        """Proof that the faults were felt."""
        output = self.output.read_text()
        return {
            "calls that a sick node failed": len(self.logged("refusal")),
            "warnings of a node set aside": output.count("is set aside"),
            "warnings that MLflow is down": output.count("Cannot track"),
            "work given up after three kills": sum(
                b"its replica was lost" in line or b"its process crashed" in line for line in self.lines()
            ),
            "stops for want of room": output.count("make room"),
        }

    def runs(self, client):
        experiments = [experiment.experiment_id for experiment in client.search_experiments()]
        return experiments, client.search_runs(experiments, f"attributes.run_name = '{self.name}'")


class Study(Subject):
    command, record = "run", "journal.jsonl"

    def settings(self):
        number = int(self.name.rpartition("-")[2])
        simulator = self.simulator(("Chained", "Independent")[number % 2])
        goal = {"objective": "cost", "constraints": ["load >= 0.2"]}
        return {"simulator": simulator, "space": SPACE, "budget": self.size, "seed": number} | goal

    def audit_work(self, records):
        increments = [record for record in records if record["kind"] == "increment"]
        draws = {
            json.dumps(entry["outputs"]): (entry["stream"], entry["step"])
            for entry in self.logged("increment")
        }
        history = pd.read_csv(self.folder / "history.csv")
        used = [draws.get(json.dumps(record["outputs"])) for record in increments if "error" not in record]
        return {
            "results that the simulator never gave": used.count(None),
            "work counted twice": len(increments) - len({record["id"] for record in increments}),
            "streams used twice": len(used) - len(set(used)),
            "budgets missed": int(not len(increments) == self.result()["increments"] == self.size),
            "failures of a sick node charged": int(
                history[history.x <= witness.EDGE].error.map(is_sick).sum()
            ),
        }

    def result(self):
        return json.loads((self.folder / "result.json").read_text())

    def is_tracked(self, client):
        result, (_, runs) = self.result(), self.runs(client)
        if [(run.info.run_id, run.info.status) for run in runs] != [(result["mlflow_run_id"], "FINISHED")]:
            return False
        curve = sorted((m.step, m.value) for m in client.get_metric_history(runs[0].info.run_id, "estimate"))
        files = {file.path for file in client.list_artifacts(runs[0].info.run_id)}
        once = len(dict(curve)) == len(curve)
        return once and curve[-1] == (self.size, result["value"]) and {"result.json", "report.html"} <= files


class Grid(Subject):
    command, record = "bench", "studies.jsonl"

    @property
    def repeats(self):
        return max(self.size // (GRID_BUDGET + 1), 2)

    def settings(self):
        problem = {
            "name": "mine",
            "simulator": self.simulator("Independent"),
            "space": SPACE,
            "objective": "cost",
        }
        sizes = {"budget": GRID_BUDGET, "repeats": self.repeats, "judging_increments": 1}
        return {"name": self.name, "problems": [problem], "methods": ["random"]} | sizes

    def audit_work(self, records):
        rows = [record["row"] for record in records]
        studies = {row["study"] for row in rows}
        undisturbed = self.failures_if_undisturbed()
        results = Path(self.folder, "results.csv").read_text().splitlines()[1:]
        return {
            "work counted twice": len(rows) - len(studies),
            "budgets missed": int(not len(studies) == len(results) == self.repeats),
            "failures of a sick node charged": sum(
                is_sick(row["error"])
                if row["status"] == "failed"
                else int(row["failures"] != undisturbed[row["repeat"]])
                for row in rows
            ),
        }

    def failures_if_undisturbed(self):
        """By repeat. The random method's points follow from the seed alone."""
        simulator = {"python": f"{witness.__file__}:undisturbed"}
        grid = self.settings()
        grid["problems"][0]["simulator"] = simulator
        out = self.config.with_suffix(".undisturbed")
        table = nkoray.bench(grid, out=out, workers=0, tracking=False, progress=False)
        return dict(zip(table.repeat, table.failures, strict=True))

    def is_tracked(self, client):
        experiments, parents = self.runs(client)
        if [run.info.status for run in parents] != ["FINISHED"]:
            return False
        children = client.search_runs(experiments, f"tags.mlflow.parentRunId = '{parents[0].info.run_id}'")
        return len(children) == self.repeats and all(run.info.status != "RUNNING" for run in children)
