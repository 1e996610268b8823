"""What the benchmarks of methods share: the six functions, and ways to run a study."""

import heapq

import numpy as np

from nkoray.methods.registry import option_names
from nkoray.optimizer import StudyOptimizer
from nkoray.problems import get_problem
from nkoray.streams import simulator_rng

SIX = ["branin", "goldstein_price", "hartman4", "rosenbrock4", "hartman6", "sphere6"]
REGRET_FLOOR = 1e-4


def paper_optimizer(name, method, budget, noise_sd, seed):
    """A paper's method as the benchmark runs it: told the noise, within the problem's range bounds."""
    problem, spec = get_problem(name), dict(method) if isinstance(method, dict) else {"name": method}
    if "range_bounds" in option_names(spec) and problem.range_bounds:
        spec["range_bounds"] = problem.range_bounds
    noise_variance = None if noise_sd is None else noise_sd**2
    return StudyOptimizer(problem.space, budget, method=spec, noise_variance=noise_variance, seed=seed)


def drive(optimizer, simulate, seed, until=np.inf):
    while optimizer.spent < until and (increment := optimizer.ask()) is not None:
        optimizer.tell(increment, simulate(increment.params, simulator_rng(seed, increment.id)))
    return optimizer


def regret(problem, params):
    return max(abs(problem.truth(params) - problem.minimum), REGRET_FLOOR)


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def on_a_clock(optimizer, simulate, seed, workers=1, spread=0.2):
    """Runs a study on workers whose run times are log-normal. Gives its time over the least possible."""
    times, running, now, work = np.random.default_rng([seed, 1]), [], 0.0, 0.0
    while not optimizer.done:
        while len(running) < workers and (increment := optimizer.ask()):
            work += (seconds := times.lognormal(0.0, spread))
            heapq.heappush(running, (now + seconds, increment.id, increment))
        if running:
            now, _, increment = heapq.heappop(running)
            optimizer.tell(increment, simulate(increment.params, simulator_rng(seed, increment.stream)))
    return now * workers / work


def solved(simulate, space, budget, seed, **arguments):
    optimizer = StudyOptimizer(space, budget, seed=seed, **arguments)
    on_a_clock(optimizer, simulate, seed)
    return optimizer.result()


def holds(interval, truth):
    return bool(interval[0] <= truth <= interval[1])


def print_table(header, rows):
    print(f"| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    for row in rows:
        print(
            f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:.3g}' for cell in row)} |", flush=True
        )
