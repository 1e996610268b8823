"""Where the fit of a kriging model may look, and where it begins."""

import math

import numpy as np

from nkoray.gp.fitting import Bounds, Fit, evaluate
from nkoray.methods.papers.kriging.likelihood import Likelihood, Sample
from nkoray.methods.papers.kriging.process import Process


def bounds_around(sample: Sample, low: np.ndarray, high: np.ndarray, variance: float | None = None) -> Bounds:
    """Ranges from `low` to `high`; variances that are free span all that these responses could need."""
    scale = sample.scale
    variances = (variance, variance) if variance else (1e-6 * scale, 1e6 * scale)
    noises = (scale, scale)
    if sample.shape.any():
        spread = sample.squares / sample.dof if sample.dof else 0.0
        noises = (1e-12 * scale, 100 * max(scale / sample.shape[sample.shape > 0].min(), spread))
    return Bounds(np.log([*low, variances[0], noises[0]]), np.log([*high, variances[1], noises[1]]))


def cold_starts(
    likelihood: Likelihood, bounds: Bounds, count: int, rng: np.random.Generator
) -> list[Fit[Process]]:
    """`count` guesses, best first: even ranges for half of them, and random ranges for the rest."""
    sample, size = likelihood.sample, len(bounds.low)
    shares = rng.random((count, size))
    even = (count + 1) // 2
    shares[:even, :-2] = ((np.arange(even) + 0.5) / even)[:, None]
    guesses = bounds.low + shares * (bounds.high - bounds.low)
    guesses[:, -2] = math.log(sample.scale) + 1.5 * shares[:, -2]
    if sample.dof >= 3 and sample.squares > 0:
        guesses[:, -1] = math.log(sample.squares / sample.dof)
    elif sample.shape.any():
        guesses[:, -1] = math.log(sample.scale / sample.shape.max()) - 1 - 5 * shares[:, -1]
    return sorted((evaluate(likelihood, bounds.clip(guess)) for guess in guesses), key=lambda fit: -fit.value)
