"""What many earlier results cost a kriging method, pooled and not.

    python -m benchmarks earlier_results [--points 2000] [--dimension 3] [--method aei] [--steps 5]

The response is a bowl with noise of SD 0.1, and the earlier points are uniform. Times are CPU seconds.
"""

import argparse
import logging
import statistics
import time

import numpy as np

import nkoray
from nkoray.methods.papers.modelling import pooling


def measure(points, dimension, method, steps):
    rng, names = np.random.default_rng(0), [f"x{axis}" for axis in range(dimension)]
    centre = np.resize([0.3, 0.65, 0.45], dimension)

    def truth(params):
        return float(np.sum((np.array(list(params.values())) - centre) ** 2))

    optimizer = nkoray.Optimizer(dict.fromkeys(names, (0, 1)), 60, method=method)
    for place in rng.random((points, dimension)):
        params = dict(zip(names, place, strict=True))
        optimizer.add_result(params, truth(params) + rng.normal(0, 0.1))
    seconds = []
    for _ in range(1 + steps):
        begun = time.process_time()
        increment = optimizer.ask()
        seconds.append(time.process_time() - begun)
        optimizer.tell(increment, truth(increment.params) + rng.normal(0, 0.1))
    result = optimizer.result()
    return (
        f"first decision {seconds[0]:.2f} s, later ones {statistics.fmean(seconds[1:]):.3f} s; "
        f"answer {result.value:.4f} with SD {result.sd:.4f}, truly {truth(result.params):.4f}"
    )


def main():
    parser = argparse.ArgumentParser()
    for name, default in {"points": 2000, "dimension": 3, "method": "aei", "steps": 5}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    options = vars(parser.parse_args())
    logging.disable(logging.WARNING)
    print("pooled:  ", measure(**options), flush=True)
    pooling.MOST_UNPOOLED = options["points"]
    print("unpooled:", measure(**options))


if __name__ == "__main__":
    main()
