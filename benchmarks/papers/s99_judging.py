"""How the rows of Huang et al.'s table III depend on the way that a run is judged.

A grid judges the method's answer against the exact minimum. This judges after every evaluation: the point with
the best result and the truly best one so far, against the exact minimum and against the one that table I prints.

    python -m benchmarks s99_judging [direct] [sko]

No rule for the answer could better the truly best point, so a gap that remains by it lies in the search.

DIRECT on the tilted Branin: table I prints the minimum as -1.17 where it is -1.186, and one of DIRECT's points falls
between the two thresholds. The original DIRECT (`locally_biased: false`) does not explain the rest. Without noise it
needs 77 evaluations, or 57 against the printed minimum. With noise, even by its truly best point and the printed
minimum, it needs 72.9 against the paper's 37.2.
"""

import sys

import numpy as np

import nkoray
from nkoray.grids.convergence import SOLVED
from nkoray.problems import PROBLEMS

RUNS = 50
PRINTED_MINIMA = {"camel": -1.03, "tilted_branin": -1.17, "hartman3": -3.86}
TWO_DIMENSIONS = [("camel", 0.12), ("camel", 0.24), ("tilted_branin", 2.0)]


def s99(name, noise_sd, method, seed, rules):
    """The evaluations after which the run is solved, by each rule and minimum for which it ever is."""
    problem = PROBLEMS[name]
    dimension, minima = len(problem.space), {"exact": problem.minimum, "printed": PRINTED_MINIMA[name]}
    optimizer = nkoray.Optimizer(problem.space, 200 * dimension, method=method, seed=seed)
    starting = 10 * dimension if method["name"] == "sko" else 1
    rng, truths, results, solved = np.random.default_rng(seed), [], [], {}
    while len(solved) < 2 * len(rules) and (increment := optimizer.ask()):
        truths.append(problem.truth(increment.params))
        results.append(rng.normal(truths[-1], noise_sd))
        optimizer.tell(increment, results[-1])
        values = {"best result": truths[np.argmin(results)], "truly best": min(truths)}
        start = np.median(truths[:starting])
        for rule in rules if len(truths) >= starting else ():
            for kind, minimum in minima.items():
                if start - values[rule] >= SOLVED * (start - minimum):
                    solved.setdefault((rule, kind), len(truths))
    return solved


def show(title, runs, rules):
    for rule in rules:
        cells = []
        for kind in ("exact", "printed"):
            steps = [run[rule, kind] for run in runs if (rule, kind) in run]
            spread = f", {np.mean(steps):.1f} ({np.std(steps):.1f})" if steps else ""
            cells.append(f"{kind} minimum {len(steps) / len(runs):.0%}{spread}")
        print(f"{title}, by the {rule}: {'; '.join(cells)}", flush=True)


def direct():
    rules = ["best result", "truly best"]
    for form, biased in (("locally biased", True), ("original", False)):
        method = {"name": "direct", "locally_biased": biased}
        for name, noise_sd in [*TWO_DIMENSIONS, ("tilted_branin", 0.0)]:
            runs = [s99(name, noise_sd, method, seed, rules) for seed in range(RUNS if noise_sd else 1)]
            show(f"{form} DIRECT, {name}, SD {noise_sd:g}", runs, rules)


def sko():
    rules = ["truly best"]
    for name, noise_sd in [*TWO_DIMENSIONS, ("hartman3", 0.08)]:
        stopped = [s99(name, noise_sd, {"name": "sko"}, seed, rules) for seed in range(RUNS)]
        show(f"SKO, {name}, SD {noise_sd:g}", stopped, rules)
        # The rule changes no evaluation, so only the runs that it cut short need running again.
        unstopped = [
            run if len(run) == 2 else s99(name, noise_sd, {"name": "sko", "tolerance": 0}, seed, rules)
            for seed, run in enumerate(stopped)
        ]
        show(f"SKO without stopping, {name}, SD {noise_sd:g}", unstopped, rules)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["direct", "sko"]:
        {"direct": direct, "sko": sko}[part]()
