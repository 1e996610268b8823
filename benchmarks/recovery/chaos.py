"""Strike studies and a grid with faults at random moments, and audit what they end with.

    python -m benchmarks chaos [--faults 1000] [--seed 0] [--disk DIR] [--out FILE]

A grid, studies of independent increments and studies of chains run in turn on a two-node cluster on loopback,
tracked to an MLflow server, until the faults are used up. --disk names a small file system that may be filled,
such as a tmpfs of 100 MB. --out keeps the tally after each study, so that the same command goes on from there.
"""

import argparse
import json
import math
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from benchmarks.recovery.faults import NODE, NODE_CPUS, Faults
from benchmarks.recovery.subjects import Grid, Study
from tests.support.cluster import LocalCluster, end_tree
from tests.support.tracking import Gateway, MlflowServer


class Kind(NamedTuple):
    share: float
    target: str


class Outcome(NamedTuple):
    command: str
    struck: list[str]
    effects: dict[str, int]
    broken: dict[str, int]


# Those after which processes must start again are the rarer, since they take seconds each.
KINDS = {
    "killed_replica": Kind(0.13, "replica"),
    "killed_coordinator": Kind(0.025, "coordinator"),
    "full_disk": Kind(0.02, "coordinator"),
    "killed_node": Kind(0.015, "node"),
    "node_frozen_until_given_up": Kind(0.01, "node"),
    "frozen_node": Kind(0.28, "node"),
    "sick_node": Kind(0.12, "health"),
    "mlflow_outage": Kind(0.4, "mlflow"),
}
LARGEST_DISK = 2**30
GRID_EVERY = 3
FAULTS_EACH = 170
"""At most, or the quick kinds would all strike the first study."""
UNTRACKED = "studies or grids without exactly one complete MLflow run"


def disturb(subject, faults, waiting, rng):
    """Strike until it ends or no fault is `waiting`. Returns those that struck."""
    struck, lasting, seen = [], {}, 0
    try:
        while (waiting or lasting) and not subject.has_ended:
            time.sleep(rng.uniform(0, 0.3))
            for target, (end, fault) in list(lasting.items()):
                if time.monotonic() >= end:
                    next(fault, None)
                    del lasting[target]
            # A coordinator is given time to do some work, but one time in ten it is struck amid its start.
            is_at_work = len(subject.lines()) > seen + 2
            if not subject.lines() or not (is_at_work or rng.random() < 0.1) or subject.has_ended:
                continue
            if name := next((name for name in waiting[:10] if KINDS[name].target not in lasting), None):
                if KINDS[name].target == "coordinator":
                    mend(lasting)  # It holds up this loop, so nothing may be left frozen.
                subject.take_snapshot()
                fault = getattr(faults, name)(subject)
                waiting.remove(name)
                if (seconds := next(fault, None)) is None:
                    waiting.insert(rng.randint(0, min(len(waiting), 20)), name)
                    continue
                struck.append(name)
                lasting[KINDS[name].target] = time.monotonic() + seconds, fault
                seen = len(subject.lines()) if KINDS[name].target == "coordinator" else seen
    finally:
        mend(lasting)
    return struck


def mend(lasting):
    while lasting:
        next(lasting.popitem()[1][1], None)


def run_chaos(root, disk, cluster, server, waiting, rng, size, kinds):
    """Yields for each subject, of the `kinds` in turn, its `Outcome`."""
    cluster.add_node(NODE, NODE_CPUS)
    with Gateway(server) as gateway:
        faults = Faults(root, disk, cluster, gateway, rng)
        for number, kind in kinds:
            if not waiting:
                break
            subject = kind(root, disk, f"chaos-{number}", size, cluster, gateway.uri)
            try:
                share, waiting[:] = waiting[:FAULTS_EACH], waiting[FAULTS_EACH:]
                struck = disturb(subject, faults, share, rng)
                waiting += share
                rng.shuffle(waiting)
                subject.finish()
                # An outage at the end is made good by running again.
                if runs_again := not subject.is_tracked(server.client()):
                    subject.start()
                    subject.finish()
                broken = subject.audit() | {UNTRACKED: int(not subject.is_tracked(server.client()))}
                effects = subject.effects() | {"runs again for MLflow's sake": int(runs_again)}
                if any(broken.values()):
                    print(subject.output.read_text(), file=sys.stderr)
                yield Outcome(subject.command, struck, effects, broken)
            finally:
                end_tree(subject.process)
    cluster.remove_node(NODE)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--size", type=int, default=400, help="increments in each study, and in the grid")
    parser.add_argument("--disk", type=Path)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    if arguments.disk and shutil.disk_usage(arguments.disk).total > LARGEST_DISK:
        parser.error("--disk will be filled, so it must be a file system of its own, of at most 1 GiB")

    tally = json.loads(arguments.out.read_text()) if arguments.out and arguments.out.exists() else []
    rng = random.Random(f"{arguments.seed} {len(tally)}")
    wanted = Counter({name: math.ceil(kind.share * arguments.faults - 1e-9) for name, kind in KINDS.items()})
    waiting = list((wanted - Counter(name for entry in tally for name in entry["struck"])).elements())
    rng.shuffle(waiting)
    kinds = ((number, Grid if number % GRID_EVERY == 1 else Study) for number in range(len(tally), 10**6))
    with (
        tempfile.TemporaryDirectory() as scratch,
        tempfile.TemporaryDirectory(dir=arguments.disk) as small,
        LocalCluster(scratch, head_cpus=1, silence_seconds=2) as cluster,
        MlflowServer(Path(scratch)) as server,
    ):
        root = Path(scratch)
        disk = Path(small) if arguments.disk else root
        for outcome in run_chaos(root, disk, cluster, server, waiting, rng, arguments.size, kinds):
            tally.append(outcome._asdict())
            print(f"{sum(outcome.broken.values())} broken, {len(waiting)} faults to go", file=sys.stderr)
            if arguments.out:
                arguments.out.write_text(json.dumps(tally))

    grids = sum(entry["command"] == Grid.command for entry in tally)
    print(f"{len(tally) - grids} studies and {grids} grids")
    for part, title in (("struck", "Faults"), ("effects", "Effects"), ("broken", "Promises broken")):
        counts = Counter()
        for entry in tally:
            counts.update(entry[part])
        print(title, *(f"{count:5}  {name}" for name, count in counts.items()), sep="\n")
    sys.exit(any(counts.values()))


if __name__ == "__main__":
    main()
