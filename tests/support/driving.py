"""Drive an optimizer as the coordinator does, with a journal to resume from."""

import json

import numpy as np

from nkoray.optimizer import StudyOptimizer
from nkoray.streams import simulator_rng


def drive(optimizer, simulate, *, coarse=None, workers=1, stop_after=None, journal=None):
    """With several workers, results come back in a random order."""
    order, out, told = np.random.default_rng(0), [], 0
    while told != stop_after:
        while len(out) < workers and (increment := optimizer.ask()):
            out.append(increment)
        if journal is not None:
            journal += [json.dumps(plan, allow_nan=False) for plan in optimizer.take_plans()]
        if not out:
            break
        increment = out.pop(order.integers(len(out)))
        rng = simulator_rng(optimizer.study.seed, increment.stream)
        value = (coarse if increment.coarse else simulate)(increment.params, rng)
        optimizer.tell(increment, value)
        told += 1
        if journal is not None:
            journal.append((increment.id, value))
    return optimizer


def replay(optimizer, journal):
    for record in journal:
        if isinstance(record, str):
            optimizer.replay_plan(json.loads(record))
        else:
            optimizer.tell(optimizer.replay_increment(record[0]), record[1])
    return optimizer


def solve(simulate, space, budget, method, *, coarse=None, workers=1, **options):
    optimizer = StudyOptimizer(space, budget, method=method, **options)
    return drive(optimizer, simulate, coarse=coarse, workers=workers).result()
