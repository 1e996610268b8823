"""Increments a second that the real coordinator sustains, journal and tracking on.

    python -m benchmarks throughput [--budget 20000] [--workers 8]

The simulators cost next to nothing, so the coordinator is what is measured, with the optimizer's
own time. A pool of N replicas with increments of T seconds needs N / T a second.
"""

import argparse
import tempfile
import time

import nkoray
from nkoray.cluster.connection import connect


def instant(params, rng):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + rng.normal(0, 0.1)


def too_slow_to_batch(params, rng):
    """One call to an increment, as for any real simulator, but short enough to keep the coordinator busy."""
    time.sleep(0.006)
    return instant(params, rng)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--budget", type=int, default=20_000)
    parser.add_argument("--workers", type=int, default=8)
    arguments = parser.parse_args()
    sweep = {"name": "lhs", "increments": 500}
    cases = [
        (
            "auto, a call to each increment",
            too_slow_to_batch,
            "auto",
            arguments.workers,
            arguments.budget // 2,
        ),
        ("auto, batched", instant, "auto", 2, arguments.budget),
        ("no decisions, batched", instant, sweep, 2, 5 * arguments.budget),
    ]
    with tempfile.TemporaryDirectory() as scratch, connect(cpus=max(arguments.workers, 2)):
        for number, (label, simulator, method, workers, budget) in enumerate(cases):
            history = nkoray.optimize(
                simulator,
                {"x": (0, 1), "y": (0, 1)},
                budget=budget,
                method=method,
                workers=workers,
                out=f"{scratch}/{number}",
                tracking=f"sqlite:///{scratch}/mlflow.db",
                progress=False,
            ).history
            begin = history.groupby("replica").started.min().max()  # Once every replica has started.
            rate = (history.started >= begin).sum() / (history.ended.max() - begin)
            print(f"{label}: {rate:,.0f} increments a second ({budget:,} on {workers} replicas)")


if __name__ == "__main__":
    main()
