"""Reinterpolation: plain expected improvement on a model that interpolates the smoothed observations."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from nkoray.criteria.infill import EI, Rule
from nkoray.methods.infill.loop import Criterion, Infill
from nkoray.models.process import Prior, Process
from nkoray.study import Study
from nkoray.surrogates.posterior import Posterior


@dataclass(frozen=True, kw_only=True)
class Reinterpolation(Infill):
    """Forrester et al. 2006, as in Picheny et al. 2012, 3.4. It never measures a point twice."""

    replicates: ClassVar[bool] = False

    def outlook(self, study: Study, posterior: Posterior) -> Posterior:
        awaited = posterior.awaiting(study)
        process = awaited.process
        smoothed, exact = process.at_observations[0], np.zeros(len(process.y))
        return Posterior(
            type(process)(self.interpolating_prior(posterior.process), process.x, smoothed, exact),
            awaited.points,
            0.0,
        )

    def interpolating_prior(self, regression: Process) -> Prior:
        return regression.prior

    def criterion(self, study: Study, posterior: Posterior) -> Criterion:
        return Rule(EI, float(posterior.process.y.min()))


@dataclass(frozen=True, kw_only=True)
class Eir(Reinterpolation):
    """Reinterpolation of stochastic kriging, with the process variance of Maia and Lopez, eq. 7."""

    def interpolating_prior(self, regression: Process) -> Prior:
        weights, prior = regression.weights, regression.prior
        variance = float(weights @ regression.correlations @ weights) / len(weights)
        return replace(prior, variance=max(variance, 1e-12 * prior.variance))
