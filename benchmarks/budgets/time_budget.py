"""Studies of eight hours on a virtual clock, beside count budgets of the same size.

    python -m benchmarks time_budget [--variation 100] [--repeats 10] [--method auto] [--problem branin]

Run times are log-normal (SD 0.5 in logarithms) about a median that varies by the factor `variation` along one
parameter, rising in half of the repeats and falling in the rest. The noise has SD 0.2. Decisions take no virtual time.
"""

import argparse
import heapq
import math

import numpy as np

from benchmarks.common import geometric_mean, regret
from nkoray.coordinator.time_budget.finishing import working_time
from nkoray.coordinator.time_budget.planner import Planner
from nkoray.optimizer import MAX_BUDGET, StudyOptimizer
from nkoray.problems import get_problem
from nkoray.streams import simulator_rng

TOTAL = 8 * 3600.0
TICK = TOTAL / 500  # how often the planner is consulted while nothing finishes
# The workers in each third of the time, and how many increments of middling length one has time for.
CASES = {"1": ((1, 1, 1), 200), "4": ((4, 4, 4), 60), "30": ((30, 30, 30), 40), "200": ((200, 200, 200), 30)}
CASES |= {"2, 20, 5": ((2, 20, 5), 40)}


def run(optimizer, simulate, seconds_of, workers_at, deadline=None):
    """Returns when the study ended, and how many increments it gave up. No deadline runs the whole count."""
    planner = deadline and Planner(optimizer, deadline, lambda pace: optimizer.pace(*pace))
    now, running = 0.0, []
    while now < (deadline or math.inf):
        if planner:
            planner.update(now, workers_at(now))
        while len(running) < workers_at(now) and (increment := optimizer.ask()):
            heapq.heappush(running, (now + seconds_of(increment), increment.id, now, increment))
        if not running:
            break
        now = min(running[0][0], now + TICK, deadline or math.inf)
        if running[0][0] <= now:
            *_, began, increment = heapq.heappop(running)
            optimizer.tell(
                increment, simulate(increment.params, simulator_rng(optimizer.study.seed, increment.stream))
            )
            if planner:
                planner.run_times.add(increment.point, now - began)
    if planner:
        planner.finish()
    return now, len(running)


def compare(problem, method, workers, rounds, variation, seed):
    name, (low, high) = next(iter(problem.space.items()))

    def seconds_of(increment):
        along = (increment.params[name] - low) / (high - low) - 0.5
        chance = np.random.default_rng([seed, increment.id]).lognormal(0, 0.5)
        return TOTAL / rounds * variation ** (along if seed % 2 else -along) * chance

    def study(budget, deadline):
        optimizer = StudyOptimizer(problem.space, budget, method=method, seed=seed)
        ending = run(
            optimizer,
            problem.simulator(0.2),
            seconds_of,
            lambda now: workers[min(int(3 * now / TOTAL), 2)],
            deadline,
        )
        return optimizer.result(), *ending

    timed, ended, given_up = study(MAX_BUDGET, working_time(TOTAL))
    counted, *_ = study(timed.increments, None)
    return {
        "increments": timed.increments,
        "confirmed": not timed.provisional,
        "used": ended / TOTAL,
        "given_up": given_up / timed.increments,
        "ratio": regret(problem, timed.params) / regret(problem, counted.params),
    }


def line(label, rows):
    column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    good = column["confirmed"] & (column["used"] >= 0.9) & (column["used"] <= 1)
    ratio, reach = (
        geometric_mean(column["ratio"]),
        math.exp(1.96 * np.log(column["ratio"]).std() / len(rows) ** 0.5),
    )
    return (
        f"| {label} | {np.median(column['increments']):.0f} | {good.sum()} of {len(rows)} | {column['used'].min():.0%} "
        f"| {column['given_up'].mean():.1%} | {ratio:.2f} ({ratio / reach:.2f} to {ratio * reach:.2f}) |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variation", type=float, default=100)
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--problem", default="branin")
    options = parser.parse_args()
    problem, everything = get_problem(options.problem), []
    print(
        "| Workers | Median increments | Confirmed in time, 90% used | Least time used | Given up | Regret ratio |"
    )
    print("|---" * 6 + "|")
    for label, (workers, rounds) in CASES.items():
        rows = [
            compare(problem, options.method, workers, rounds, options.variation, seed)
            for seed in range(options.repeats)
        ]
        print(line(label, rows), flush=True)
        everything += rows
    print(line("All", everything))


if __name__ == "__main__":
    main()
