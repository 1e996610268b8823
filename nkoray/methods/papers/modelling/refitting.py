"""A kriging model that follows a study: warm refits when they are due, cheap updates in between."""

import math
from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError

from nkoray.gp.fitting import Bounds, Fit, climb, evaluate
from nkoray.methods.papers.kriging.kernels import Kernel
from nkoray.methods.papers.kriging.likelihood import Likelihood, Sample
from nkoray.methods.papers.kriging.ordinary import OrdinaryLikelihood
from nkoray.methods.papers.kriging.process import Process
from nkoray.methods.papers.kriging.starts import bounds_around, cold_starts
from nkoray.methods.papers.kriging.trend import trend_for
from nkoray.study import Study

_TOLERANCE = 0.02  # in log-likelihood: far below what the data can tell apart

Memory = MutableMapping[str, Any]


@dataclass(frozen=True)
class Refitter:
    """How to fit a model whose parameters are kept in `memory[key]`.

    `growth` is the share by which the count of results must grow between refits: 0 for after every one.
    """

    key: str
    kernel: str
    range_bounds: tuple[Any, Any]
    variance: float | None = None
    trend: str = "constant"
    growth: float = 0.0
    # A warm start can sit on a poor local maximum, so look afresh as points multiply.
    cold_growth: float = 1.3
    restricted: bool = False
    compiled: bool = False  # worth a second's loading only to a method that refits at every step

    def fit(self, study: Study, memory: Memory, sample: Sample, count: int) -> tuple[Process, float]:
        """The process given `sample`, which stands for `count` results, and the noise that it learned.

        `memory` is the study's own when deciding, and a copy when only looking.
        """
        likelihood = self.likelihood(study, sample)
        state = memory.get(self.key)
        if state is None or count > state["count"] * (1 + self.growth) or len(sample.y) < state["size"]:
            state, base = self._refit(study, likelihood, state, count)
            memory[self.key] = state
            if base is not None:
                if memory is study.memory:
                    study.cache[self.key] = (state, base)
                return base, math.exp(state["parameters"][-1])
        return self._update(study, likelihood, state), math.exp(state["parameters"][-1])

    def likelihood(self, study: Study, sample: Sample) -> Likelihood:
        space = study.space
        # A trend with nearly as many terms as there are points would explain the noise too.
        terms = trend_for(self.trend, space.dimension, space.categories).size
        trend = self.trend if len(sample.y) > terms + 1 else "constant"
        kernel = Kernel(self.kernel, np.ones(space.dimension), space.categories)
        if self.compiled and trend == "constant" and not (self.restricted or any(space.categories)):
            return OrdinaryLikelihood(sample, kernel)
        return Likelihood(sample, kernel, trend, restricted=self.restricted)

    def bounds(self, study: Study, sample: Sample) -> Bounds:
        low, high = (np.full(study.space.dimension, end) for end in self.range_bounds)
        return bounds_around(sample, low, high, self.variance)

    def best_fit(self, study: Study, likelihood: Likelihood, last: np.ndarray | None, cold: bool) -> Fit:
        bounds = self.bounds(study, likelihood.sample)
        starts = [] if last is None else [evaluate(likelihood, bounds.clip(last))]
        if cold:
            large = len(likelihood.sample.y) > 300
            guesses, climbs = (3, 1) if large else (6, 1) if starts else (20, 3)
            starts += cold_starts(likelihood, bounds, guesses, study.rng())[:climbs]
        return max(
            (climb(likelihood, start, bounds, _TOLERANCE) for start in starts), key=lambda fit: fit.value
        )

    def _refit(
        self, study: Study, likelihood: Likelihood, state: dict[str, Any] | None, count: int
    ) -> tuple[dict[str, Any], Process | None]:
        size = len(likelihood.sample.y)
        cold = state is None or size >= self.cold_growth * state["cold"]
        try:
            fit = self.best_fit(
                study, likelihood, None if state is None else np.array(state["parameters"]), cold
            )
        except LinAlgError:
            if state is None:
                raise
            # Picheny et al. 2012, section 4.3.1: when a refit fails, the old parameters serve.
            return state | {"count": count, "size": size}, None
        last_cold = size if cold or state is None else state["cold"]
        return {
            "parameters": fit.parameters.tolist(),
            "value": fit.value,
            "count": count,
            "size": size,
            "cold": last_cold,
        }, fit.process

    def _update(self, study: Study, likelihood: Likelihood, state: dict[str, Any]) -> Process:
        sample, parameters, size = likelihood.sample, np.array(state["parameters"]), state["size"]
        noise = sample.noise(math.exp(parameters[-1]))
        prior = likelihood.prior(parameters)
        cached_state, base = study.cache.get(self.key, (None, None))
        if (
            cached_state != state
            or base.prior.trend != prior.trend
            or not np.array_equal(base.x, sample.x[:size])
        ):
            base = likelihood.model(prior, sample.x[:size], sample.y[:size], noise[:size])
            study.cache[self.key] = (state, base)
        return base.updated(sample.x, sample.y, noise)
