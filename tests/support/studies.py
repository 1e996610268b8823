"""Simulators for the runtime's tests. Replicas import this file, so it imports little."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

SPACE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}


def bowl(params, rng):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + rng.normal(0, 0.05)


def warehouse(params, rng):
    """Service rises with x, and so does the cost: the cheapest that serves 0.9 is at x = 0.8."""
    x, y = params["x"], params["y"]
    cost, service = 10 * x + (y - 0.5) ** 2, 0.5 + x / 2
    return {"cost": cost + rng.normal(0, 0.1), "service": (service + rng.normal(0, 0.01), 1e-4), "trips": 14}


def first_draw(params, rng):
    return {"value": params["x"], "draw": rng.random()}


def sleepy_bowl(params, rng):
    time.sleep(0.02 * 10 ** params["x"] * rng.lognormal(0, 0.3))
    return bowl(params, rng)


def converging_bowl(params, rng):
    total = 0.0
    for count in range(1, 10**6):
        total += bowl(params, rng)
        yield total / count, 0.05**2 / count


def stuttering_bowl(params, rng):
    """Now and then an increment is slow, so a replica hands back the rest of its batch."""
    for count, estimate in enumerate(converging_bowl(params, rng)):
        time.sleep(0.06 if count == 30 else 0)
        yield estimate


def counting_chain(params, rng):
    """Its estimate is how many increments this very chain has run."""
    yield from map(float, range(1, 10**6))


def flaky_bowl(params, rng):
    draw = rng.random()
    if draw < 0.1:
        raise ArithmeticError("diverged")
    return float("nan") if draw < 0.15 else float("inf") if draw < 0.2 else bowl(params, rng)


class Scripted:
    """A bowl whose n-th call, counted across processes, first does ``script[n]``."""

    def __init__(self, folder, script=None, hangs_at_x=(0, 0)):
        self.hangs_at_x = hangs_at_x
        self.folder = Path(folder, "calls")
        self.folder.mkdir(exist_ok=True)
        self.script = script or {}

    @property
    def calls(self):
        return sum(name.isdigit() for name in os.listdir(self.folder))

    @property
    def programs(self):
        return [int(path.suffix[1:]) for path in self.folder.glob("program.*")]

    def __call__(self, params, rng):
        number = self.calls
        while True:
            try:
                (self.folder / str(number)).touch(exist_ok=False)
                break
            except FileExistsError:
                number += 1
        if action := self.script.get(number):
            getattr(self, action)()
        if self.hangs_at_x[0] < params["x"] < self.hangs_at_x[1]:
            self.hang()
        return bowl(params, rng)

    def hang(self):
        self.start_program()
        time.sleep(600)

    def die(self):
        self.start_program()
        os.kill(os.getpid(), signal.SIGKILL)

    def interrupt(self):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(600)

    def start_program(self):
        """In a session of its own, as mpirun's ranks are, where Ray would not find it."""
        program = subprocess.Popen(["sleep", "600"], start_new_session=True)
        (self.folder / f"program.{program.pid}").touch()


def records(folder, kind=None):
    """A journal's whole lines, read without the code under test."""
    path = Path(folder, "journal.jsonl")
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    return [record for record in map(json.loads, lines) if kind in (None, record["kind"])]


def decided(history):
    """The part of a history that a seed decides."""
    return history.drop(columns=["replica", "started", "ended"])


def start_script(folder, body, **options):
    """Run a user's script, in which this file's names are at hand."""
    script = Path(folder, "script.py")
    root = str(Path(__file__).parents[2])
    preamble = (
        f"import sys\nsys.path.insert(1, {root!r})\nimport nkoray\nfrom tests.support.studies import *\n"
    )
    script.write_text(preamble + body)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, str(script)], cwd=folder, **(pipes | options))


class Meeting:
    """A counting chain whose replicas wait for each other before any begins, so that all take part."""

    def __init__(self, folder, replicas):
        Path(folder, f"replica.{os.getpid()}").touch()
        while len(list(Path(folder).glob("replica.*"))) < replicas:
            time.sleep(0.01)
        print("mesh loaded")

    def __call__(self, params, rng):
        for estimate in counting_chain(params, rng):
            time.sleep(0.01)
            yield estimate


def crashes_above_half(params, rng):
    if params["x"] > 0.5:
        os.kill(os.getpid(), signal.SIGKILL)
    return params["x"]


class Unbuildable:
    def __init__(self):
        raise FileNotFoundError("mesh.h5")

    def __call__(self, params, rng):
        return 0.0


def call_centre(params, rng):
    """Staff costs x, and shortens the waits. A rough level, with few cells, overstates the cost."""
    from nkoray import Samples

    if rng.random() < 0.03:
        raise ArithmeticError("diverged")
    waits = rng.exponential(params.get("demand", 1) * (1.2 - params["x"]), rng.poisson(40))
    cost = params["x"] + 1 / params.get("cells", 1000) + rng.normal(0, 0.02)
    return {"cost": cost, "wait": Samples(waits), "late": (waits > 1).sum(), "calls": len(waits)}
