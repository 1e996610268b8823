"""Simulators whose health depends on their node. Replicas import this file, so it imports little."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path


class Sickly:
    """Fails at once on a node while `sick-NODE` is in `folder`, and anywhere above x = `edge`.

    Each call leaves a line in `calls`. A sound node waits while `hold-NODE` is there, and takes a second
    with `slow-NODE`. The next replica to start on a node with `mishap-NODE` dies as it starts.
    """

    def __init__(self, folder, edge=1.0, crash=False):
        self.folder, self.edge, self.crash = Path(folder), edge, crash

    def __setstate__(self, state):
        vars(self).update(state)
        with suppress(FileNotFoundError):
            (self.folder / f"mishap-{os.environ['TEST_NODE']}").unlink()
            os.kill(os.getpid(), signal.SIGKILL)

    @property
    def calls(self):
        """Of each, the node, x, and whether the node was sick."""
        lines = (
            (self.folder / "calls").read_text().split("\n")[:-1] if (self.folder / "calls").exists() else []
        )
        return [(node, float(x), sick == "True") for node, x, sick in map(str.split, lines)]

    def __call__(self, params, rng):
        node = os.environ["TEST_NODE"]
        is_sick = (self.folder / f"sick-{node}").exists()
        with (self.folder / "calls").open("a") as calls:
            calls.write(f"{node} {params['x']!r} {is_sick}\n")
        if is_sick and self.crash:
            os.kill(os.getpid(), signal.SIGKILL)
        if is_sick:
            raise OSError("Stale file handle")
        if (self.folder / f"slow-{node}").exists():
            time.sleep(1)
        while (self.folder / f"hold-{node}").exists():
            time.sleep(0.02)
        time.sleep(0.02)
        if params["x"] > self.edge:
            raise ArithmeticError("diverged")
        return params["x"] + rng.normal(0, 0.1)


class Licensed:
    """Its first replica crashes, and the licence stays held for the next `refusals` attempts to start."""

    def __init__(self, folder, refusals):
        self.attempts = Path(folder, "attempts")
        with self.attempts.open("a") as attempts:
            attempts.write(f"{time.time()}\n")
        self.earlier = len(self.attempts.read_text().split()) - 1
        if 0 < self.earlier <= refusals:
            raise PermissionError("licence in use")

    def __call__(self, params, rng):
        if self.earlier == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return params["x"]
