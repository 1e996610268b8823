"""The chaos benchmark's simulators. They keep a log of their own, against which the journals are checked."""

import itertools
import json
import math
import os
import subprocess
import time
from pathlib import Path

import psutil

SICK = "this node is sick"
EDGE = 0.9
"""Above this x the failure is the simulator's own, and must be charged."""


class Independent:
    """Fails on a node while `sick-NODE` lies beside its log."""

    def __init__(self, log):
        self.log, self.node = Path(log), os.environ["TEST_NODE"]
        self.program = subprocess.Popen(["sleep", "3600"], start_new_session=True)
        for kind, pid in (("replica", os.getpid()), ("program", self.program.pid)):
            self.note(kind=kind, pid=pid, born=psutil.Process(pid).create_time(), node=self.node)

    def note(self, **entry):
        with self.log.open("a") as file:
            file.write(json.dumps(entry) + "\n")

    def estimates(self, params, rng):
        stream, cost, load = rng.random(), 0.0, 0.0
        for step in itertools.count(1):
            if self.log.with_name(f"sick-{self.node}").exists():
                self.note(kind="refusal")
                raise OSError(SICK)
            time.sleep(rng.uniform(0.1, 0.5))
            if params["x"] > EDGE:
                raise ArithmeticError("diverged")
            cost += (params["x"] - 0.3) ** 2 + rng.normal(0, 0.1)
            load += params["x"] + rng.normal(0, 0.1)
            outputs = {"cost": cost / step, "load": load / step}
            self.note(kind="increment", stream=stream, step=step, outputs=outputs)
            yield outputs

    def __call__(self, params, rng):
        return next(self.estimates(params, rng))


class Chained(Independent):
    __call__ = Independent.estimates


def undisturbed(params, rng):
    return {"cost": math.nan if params["x"] > EDGE else params["x"]}
