"""Time per step of AEI and of the default method, beside Optuna's GPSampler in the same run.

pip install -r benchmarks/requirements.txt
python -m benchmarks speed [seeds]

Everything runs on one thread, and times are the processor's. A step is a decision after the initial design;
the simulator takes microseconds.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import optuna
import pandas as pd
import torch

from benchmarks.common import SIX, drive, paper_optimizer
from nkoray import Optimizer
from nkoray.gp.blas import one_thread
from nkoray.problems import get_problem

NOISE_SD = 0.2
STARTUP_TRIALS = 10  # GPSampler's default


def our_step(optimizer, problem, seed, first, last):
    """Seconds per increment from the `first` to the `last`."""
    simulate = problem.simulator(NOISE_SD)
    drive(optimizer, simulate, seed, until=first)
    start = time.process_time()
    drive(optimizer, simulate, seed, until=last)
    return (time.process_time() - start) / (last - first)


def their_step(problem, seed, steps, earlier=None):
    study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed))
    simulate, rng = problem.simulator(NOISE_SD), np.random.default_rng(seed)
    ranges = {name: optuna.distributions.FloatDistribution(*ends) for name, ends in problem.space.items()}

    def trial():
        asked = study.ask(ranges)
        result = simulate(asked.params, rng)
        if problem.true_outputs:
            asked.set_constraint("load", result["load"])
        study.tell(asked, result["value"] if problem.true_outputs else result)

    for row in earlier or []:
        params = {name: row[name] for name in ranges}
        study.add_trial(optuna.trial.create_trial(params=params, distributions=ranges, value=row["value"]))
    # With earlier results, one untimed trial gives GPSampler its warm start.
    for _ in range(1 if earlier else STARTUP_TRIALS):
        trial()
    start = time.process_time()
    for _ in range(steps):
        trial()
    return (time.process_time() - start) / steps


def at_20d(name, seed):
    problem = get_problem(name)
    dimension = len(problem.space)
    budget = 20 * dimension
    return {
        "GPSampler": their_step(problem, seed, budget - STARTUP_TRIALS),
        "AEI": our_step(
            paper_optimizer(name, "aei", budget, NOISE_SD, seed), problem, seed, 10 * dimension, budget
        ),
        "auto": our_step(Optimizer(problem.space, budget, seed=seed), problem, seed, 4 * dimension, budget),
    }


def with_a_constraint(name, seed):
    """At 20d. The constraint is a noisy plane that cuts off the optimum."""
    problem = get_problem(name)
    dimension, best = len(problem.space), sum(problem.optimum.values())
    problem = replace(problem, true_outputs=lambda params: {"load": sum(params.values()) - 0.9 * best})
    optimizer = Optimizer(problem.space, 20 * dimension, constraints=["load <= 0"], seed=seed)
    return {
        "GPSampler": their_step(problem, seed, 20 * dimension - STARTUP_TRIALS),
        "auto": our_step(optimizer, problem, seed, 4 * dimension, 20 * dimension),
    }


def at_500(name, seed):
    """Steps 400 to 500 of a study that is still searching then, and GPSampler given those same results."""
    problem = get_problem(name)
    optimizer = Optimizer(problem.space, 540, seed=seed)
    ours = our_step(optimizer, problem, seed, 400, 500)
    earlier = optimizer.result().history.to_dict("records")[:447]
    return {"GPSampler": their_step(problem, seed, 4, earlier), "auto": ours}


def main(seeds):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    torch.set_num_threads(1)
    at_20d("branin", 0)  # imports and first calls, on both sides
    measures = {"at 20d": at_20d, "with a constraint": with_a_constraint, "at 500 evaluations": at_500}
    for title, measure in measures.items():
        means = {name: pd.DataFrame([measure(name, seed) for seed in range(seeds)]).mean() for name in SIX}
        table = 1000 * pd.DataFrame(means).T
        table.loc["mean"] = table.mean()
        for method in table.columns[1:]:
            table[f"GPSampler / {method}"] = table["GPSampler"] / table[method]
        print(f"Milliseconds per step {title}", table.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    with one_thread():
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 2)
