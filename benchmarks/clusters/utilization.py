"""How busy replicas are kept when increments take 0.1 to 0.3 s, journal and tracking on.

    python -m benchmarks utilization [--workers 8] [--budget 1200] [--method auto]

Busy time is measured on the replicas, from when the last of them starts to the study's last result.
"""

import argparse
import tempfile
import time

import nkoray


def simulate(params, rng):
    time.sleep(rng.uniform(0.1, 0.3))
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 + rng.normal(0, 0.1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--budget", type=int, default=1200)
    parser.add_argument("--method", default="auto")
    options = vars(parser.parse_args())
    with tempfile.TemporaryDirectory() as scratch:
        places = {"out": f"{scratch}/study", "tracking": f"sqlite:///{scratch}/mlflow.db"}
        history = nkoray.optimize(simulate, {"x": (0, 1), "y": (0, 1)}, **options, **places).history
    begin, end = history.groupby("replica").started.min().max(), history.ended.max()
    busy = (history.ended.clip(lower=begin) - history.started.clip(lower=begin)).sum()
    print(f"{len(history)} of {options['budget']} increments on {history.replica.nunique()} replicas")
    print(f"busy {busy / (options['workers'] * (end - begin)):.1%} of {end - begin:.1f} s (target: 90%)")


if __name__ == "__main__":
    main()
