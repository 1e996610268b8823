"""How close the search of a criterion comes to a far costlier one, on models from real runs.

python -m benchmarks search_quality [seeds]
"""

import sys
from collections import defaultdict

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from benchmarks.common import SIX, drive, paper_optimizer
from nkoray.gp.blas import one_thread
from nkoray.methods.papers.acquisition.search import ranked
from nkoray.methods.registry import create_method
from nkoray.problems import get_problem


def costly_search(objective, measured, seed):
    """SciPy's L-BFGS-B from the best of 32,768 Sobol points, of the corners and of the measured points."""
    dimension = measured.shape[1]
    corners = np.array(np.meshgrid(*[[0.0, 1.0]] * dimension)).reshape(dimension, -1).T
    pools = [(qmc.Sobol(dimension, seed=seed).random(2**15), 30), (corners, 10), (measured, 10)]

    def loss(place):
        value, gradient = objective(place[None], True)
        return -value[0], -gradient[0]

    starts = np.vstack([ranked(objective, places)[0][:count] for places, count in pools])
    return max(-minimize(loss, start, jac=True, bounds=[(0, 1)] * dimension).fun for start in starts)


def main(seeds):
    shares = defaultdict(list)
    for name in SIX:
        problem = get_problem(name)
        dimension = len(problem.space)
        for seed in range(seeds):
            optimizer = paper_optimizer(name, "aei", 20 * dimension, 0.2, seed)
            method, study = create_method(optimizer.method_description), optimizer.study
            for spent in (10, 12, 14, 16, 19):
                drive(optimizer, problem.simulator(0.2), seed, until=spent * dimension)
                posterior = method.current_posterior(study)
                best = costly_search(
                    method.objective(study, posterior, np.zeros(1)), posterior.process.x, seed
                )
                shares[dimension].append(np.exp(method.pick(study, posterior).score - best))
    for dimension, found in shares.items():
        within = np.mean(np.array(found) >= 0.99)
        print(
            f"{dimension} dimensions: within 1% on {within:.0%} of {len(found)} models; worst {min(found):.2f}"
        )


if __name__ == "__main__":
    with one_thread():
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
