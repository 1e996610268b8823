"""Run a drawn study through `Optimizer`, with workers that finish in any order."""

import numpy as np

from nkoray import Optimizer
from nkoray.streams import simulator_rng


class Chain:
    """The running mean of runs on the stream of the increment that began it."""

    def __init__(self, world, increment):
        self.id = increment.id
        self._world, self._params = world, increment.params
        self._rng = simulator_rng(world.seed, increment.stream)
        self._runs, self._last = [], {}

    def advance(self):
        if (report := self._world.simulate(self._params, self._rng, self._last)) is None:
            return None
        if self._world.samples:  # Only the new ones.
            return report
        self._runs.append(report)
        return {name: _pooled([run[name] for run in self._runs]) for name in report}


def solve(world):
    optimizer = Optimizer(**world.arguments())
    for params, report in world.earlier:
        optimizer.add_result(params, _outcome(report))
    order, running, chains = np.random.default_rng(world.seed), {}, {}
    while True:
        for worker in range(world.workers):
            if worker not in running:
                if (increment := optimizer.ask()) is None:
                    break
                running[worker] = increment
        if not running:
            break
        worker = list(running)[order.integers(len(running))]
        increment = running.pop(worker)
        chain = chains.pop(
            key := (worker, increment.point, increment.scenario, increment.fidelity), None
        ) or Chain(world, increment)
        if (report := chain.advance()) is None:
            optimizer.fail(increment)
        elif world.chains:
            chains[key] = chain
            optimizer.tell(increment, _outcome(report), chain=chain.id)
        else:
            optimizer.tell(increment, _outcome(report))
    if not optimizer.done:
        raise RuntimeError("nothing is running and nothing is handed out, yet the study is not done")
    return optimizer.result()


def _pooled(measurements):
    values, variances = zip(*measurements, strict=True)
    return sum(values) / len(values), None if None in variances else sum(variances) / len(values) ** 2


def _outcome(report):
    return {
        name: value if variance is None else (value, variance) for name, (value, variance) in report.items()
    }
