"""The faults of the chaos benchmark. Each is a generator: it strikes, yields how long it lasts, and mends.

One that finds nothing to strike, as on a node without replicas, yields nothing.
Faults with different targets overlap.
"""

import errno
import resource
import subprocess
from contextlib import suppress

import psutil

NODE, NODE_CPUS = "victim", 2


class Faults:
    def __init__(self, root, disk, cluster, gateway, rng):
        self.root, self.disk, self.cluster, self.gateway, self.rng = root, disk, cluster, gateway, rng

    def killed_replica(self, subject):
        if replicas := subject.living("replica"):
            with suppress(psutil.NoSuchProcess):
                self.rng.choice(replicas).kill()
                yield 0.5

    def killed_coordinator(self, subject):
        subject.process.kill()
        subject.process.wait()
        subject.take_snapshot()
        subject.start()
        yield 0

    def killed_node(self, subject):
        if _uses_node(subject):
            self._replace_node()
            yield 0

    def frozen_node(self, subject):
        if _uses_node(subject):
            yield from self._freeze(self.rng.uniform(0.1, 0.8))

    def node_frozen_until_given_up(self, subject):
        if _uses_node(subject):
            yield from self._freeze(20)
            self._replace_node()

    def sick_node(self, subject):
        if not _uses_node(subject):
            return
        (mark := self.root / f"sick-{NODE}").touch()
        try:
            yield self.rng.uniform(0.3, 1.0) * self.rng.choice([1, 1, 1, 1, 8])  # A long one sets it aside.
        finally:
            mark.unlink()

    def mlflow_outage(self, subject):
        status = self.rng.choice([0, 429, 500, 503])
        self.gateway.refuse = lambda path: status
        try:
            yield self.rng.uniform(0.2, 1.5)
        finally:
            self.gateway.refuse = lambda path: None

    def full_disk(self, subject):
        """Until the coordinator has stopped. Without a disk to fill, it is not allowed to let its files grow."""
        ballast = self.disk / "ballast"
        if self.disk == self.root:
            limit = (subject.folder / subject.record).stat().st_size + self.rng.randrange(100)
            psutil.Process(subject.process.pid).rlimit(resource.RLIMIT_FSIZE, (limit, limit))
        else:
            _fill(ballast)
        with suppress(subprocess.TimeoutExpired):
            subject.process.wait(600)
        ballast.unlink(missing_ok=True)
        assert subject.has_ended, "the coordinator hangs on a full disk"
        subject.take_snapshot()
        subject.start()
        yield 0

    def _freeze(self, seconds):
        processes = self.cluster.processes_of(NODE)
        _each(psutil.Process.suspend, processes)
        try:
            yield seconds
        finally:
            _each(psutil.Process.resume, processes)

    def _replace_node(self):
        self.cluster.remove_node(NODE)
        self.cluster.add_node(NODE, NODE_CPUS)


def _uses_node(subject):
    return bool(subject.living("replica", node=NODE))


def _each(action, processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            action(process)


def _fill(ballast):
    with ballast.open("wb", buffering=0) as file:
        try:
            while True:
                file.write(bytes(2**20))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
