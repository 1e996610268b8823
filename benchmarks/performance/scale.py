"""The default method with many workers, on a virtual clock that also counts the optimizer's CPU time.

python -m benchmarks scale [seeds]
"""

import heapq
import resource
import sys
import time

import numpy as np

from benchmarks.common import SIX, geometric_mean, regret
from nkoray import Optimizer
from nkoray.problems import get_problem

NOISE_SD = 1.0
INCREMENT_SECONDS = 10.0  # on average; each is log-normal, most from 4 to 20 s


def run(name, budget, workers, seed):
    """The regret, the share of the workers' time that they were busy, the optimizer's seconds, and its longest call."""
    problem, rng = get_problem(name), np.random.default_rng(seed)
    simulate, optimizer = problem.simulator(NOISE_SD), Optimizer(problem.space, budget, seed=seed)
    running, clock, busy, thinking, pause = [], 0.0, 0.0, 0.0, 0.0

    def timed(call, *arguments):
        nonlocal clock, thinking, pause
        start = time.process_time()
        answer = call(*arguments)
        took = time.process_time() - start
        clock, thinking, pause = clock + took, thinking + took, max(pause, took)
        return answer

    while not optimizer.done:
        while len(running) < workers and (increment := timed(optimizer.ask)):
            duration = INCREMENT_SECONDS * rng.lognormal(-0.08, 0.4)
            busy += duration
            heapq.heappush(running, (clock + duration, increment.id, increment))
        if running:
            clock = max(clock, running[0][0])
        while running and running[0][0] <= clock:
            increment = heapq.heappop(running)[2]
            timed(optimizer.tell, increment, simulate(increment.params, rng))
    return regret(problem, optimizer.result().params), busy / (workers * clock), thinking, pause


def print_memory():
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main(seeds):
    for name in ("branin", "hartman6"):
        small, large = (run(name, budget, 1000, 0) for budget in (10_000, 100_000))
        print(
            f"{name}, 1,000 workers, budget 100,000: busy {large[1]:.1%}; the optimizer took {large[2]:.1f} s, "
            f"{large[2] / small[2]:.1f} times that for 10,000"
        )
    print_memory()
    _, busy, thinking, pause = run("hartman6", 1_000_000, 10_000, 0)
    print(
        f"hartman6, 10,000 workers, budget 1,000,000: busy {busy:.1%}; the optimizer took {thinking:.1f} s, "
        f"and its longest pause {pause:.2f} s"
    )
    print_memory()
    if seeds:
        one, many = (
            geometric_mean([run(name, 2000, workers, seed)[0] for name in SIX for seed in range(seeds)])
            for workers in (1, 32)
        )
        print(
            f"regret at a budget of 2,000: {one:.4f} with 1 worker, {many:.4f} with 32, a ratio of {many / one:.2f}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
