"""The cheapest staffing at which 95% of callers wait under a minute, stated in four ways.

    python -m benchmarks call_centre [SEEDS] [BUDGET]

A day has three shifts of two hours, calls of three minutes, and callers who hang up after five on average. Its demand
varies by 20%. An answer is judged on 4,000 fresh days. The last two forms are substitutes, which average over days.
"""

import heapq
import sys
from functools import cache

import numpy as np

import nkoray
from benchmarks.common import print_table, solved

RATES, SHIFT, CALL, PATIENCE, LIMIT, SHARE = (1.0, 2.0, 1.4), 120.0, 3.0, 5.0, 1.0, 0.05
SPACE = {name: nkoray.Int(3, 16) for name in ("early", "middle", "late_shift")}
FORMS = (
    f"quantile(wait, {1 - SHARE}) <= {LIMIT}",
    f"late / calls <= {SHARE}",
    f"daily_share <= {SHARE}",
    f"daily_percentile <= {LIMIT}",
)


def shift(rate, agents, rng):
    """Each caller's wait. One who hangs up counts with the wait that they would have had."""
    count, free, waits = rng.poisson(rate * SHIFT), [0.0] * agents, []
    calls, patiences = rng.exponential([[CALL], [PATIENCE]], (2, count)).tolist()
    for arrival, call, patience in zip(
        np.sort(rng.uniform(0, SHIFT, count)).tolist(), calls, patiences, strict=True
    ):
        waits.append(wait := max(free[0] - arrival, 0.0))
        if wait < patience:
            heapq.heapreplace(free, arrival + wait + call)
    return waits


def demand(rng):
    return rng.lognormal(-0.02, 0.2)


def day(params, rng):
    today = demand(rng)
    waits = [
        wait
        for rate, agents in zip(RATES, params.values(), strict=True)
        for wait in shift(rate * today, agents, rng)
    ]
    late = sum(wait > LIMIT for wait in waits)
    return {
        "agents": sum(params.values()),
        "wait": nkoray.Samples(waits),
        "late": late,
        "calls": len(waits),
    } | {
        "daily_share": late / len(waits),
        "daily_percentile": float(np.quantile(waits, 1 - SHARE)),
    }


@cache
def late_in_a_shift(rate, agents):
    rng = np.random.default_rng(2**31)
    return np.mean([np.sum(np.array(shift(rate * demand(rng), agents, rng)) > LIMIT) for _ in range(4000)])


def true_share(staff):
    return sum(map(late_in_a_shift, RATES, staff)) / (SHIFT * sum(RATES))


def row(form, seeds, budget):
    results = [
        solved(day, SPACE, budget, seed, objective="agents", constraints=[form]) for seed in range(seeds)
    ]
    is_met = np.array([true_share(tuple(each.params.values())) <= SHARE for each in results])
    confirmed = np.array([each.feasibility == "confirmed" for each in results])
    agents = np.mean([each.value for each in results])
    return (
        f"`{form}`",
        f"{is_met.mean():.0%}",
        f"{confirmed.mean():.0%}",
        str(np.sum(confirmed & ~is_met)),
        agents,
    )


if __name__ == "__main__":
    seeds, budget = map(int, [*sys.argv[1:], *("40", "300")[len(sys.argv) - 1 :]])
    header = ["Requirement", "Truly feasible", "Confirmed", "Wrongly", "Mean agents"]
    print_table(header, (row(each, seeds, budget) for each in FORMS))
