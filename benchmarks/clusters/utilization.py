"""How busy replicas of a sleeping simulator are kept, journal and tracking on; and what the coordinator needs.

    python -m benchmarks utilization [--workers 8] [--budget 1200] [--seconds 0.2] [--method auto]

An increment takes from half to one and a half times `--seconds`. Busy time is measured on the replicas, from when the
last of them starts. A pause is the time between two looks for results. A replica takes about 70 MB.
"""

import argparse
import itertools
import os
import resource
import tempfile
import time
from functools import partial
from unittest.mock import patch

import nkoray
from nkoray.cluster.connection import connect


def simulate(params, rng, seconds):
    time.sleep(seconds * rng.uniform(0.5, 1.5))
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + rng.normal(0, 0.1)


def run(seconds, **options):
    """The history, and when each look for results began and ended."""
    looks = []
    with connect(cpus=options["workers"]), tempfile.TemporaryDirectory() as scratch:
        from nkoray.cluster.ray_pool import RayPool

        def timed(pool, patience, collect=RayPool.collect):
            began, completions = time.time(), collect(pool, patience)
            looks.append((began, time.time()))
            return completions

        options |= {"out": f"{scratch}/study", "tracking": f"sqlite:///{scratch}/mlflow.db"}
        with patch.object(RayPool, "collect", timed):
            result = nkoray.optimize(
                partial(simulate, seconds=seconds), {"x": (0, 1), "y": (0, 1)}, **options
            )
    return result.history, looks


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--budget", type=int, default=1200)
    parser.add_argument("--seconds", type=float, default=0.2)
    parser.add_argument("--method", default="auto")
    options = vars(parser.parse_args())
    history, looks = run(**options)
    print(f"{len(history)} of {options['budget']} increments on {history.replica.nunique()} replicas")
    begin = history.groupby("replica").started.min().max()
    for end, until in (history.started.max(), "begins"), (history.ended.max(), "ends"):
        busy = (history.ended.clip(begin, end) - history.started.clip(begin, end)).sum()
        share = busy / (options["workers"] * (end - begin))
        print(f"busy {share:.1%} of the {end - begin:.1f} s until the last increment {until}")
    pauses = [(after[0] - before[1], before[1]) for before, after in itertools.pairwise(looks)]
    steady = max(pause for pause, moment in pauses if moment > begin)
    print(f"longest pause {steady:.2f} s; {max(pauses)[0]:.2f} s with the replicas' start")
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"the coordinator's peak memory, report included: {memory:.0f} MB")
    print(f"load average {os.getloadavg()[1]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
