"""How low a place is by a model: what a method maximises to answer with a place that it has not measured."""

import numpy as np

from nkoray.methods.papers.acquisition.scores import Acquisition
from nkoray.methods.papers.kriging.probe import Probe
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.modelling.failures import penalised


def confidence_bound(process: Process, caution: float, feasible: Acquisition | None) -> Acquisition:
    """Highest where the mean plus `caution` SDs is least, and the simulator is likely to work."""
    mean, variance = process.at_observations
    best = int(np.argmin(mean))
    # In SDs at the best point, so that a fall in the chance of success weighs the same at any scale.
    unit = np.sqrt(variance[best] + 1e-4 * process.prior.variance)

    def evaluate(places: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
        prediction = Probe(process, places)
        sd = np.sqrt(prediction.variance)
        value = (mean[best] - prediction.mean - caution * sd) / unit
        if not gradients:
            return value, np.empty(0)
        return value, prediction.gradient(np.full(len(sd), -1 / unit), -0.5 * caution / (unit * sd))

    return penalised(evaluate, feasible, weight=2.0)
