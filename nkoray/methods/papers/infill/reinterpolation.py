"""Reinterpolation: plain expected improvement on a model that interpolates the smoothed observations."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from nkoray.methods.papers.acquisition.rules import EI, Rule
from nkoray.methods.papers.infill.loop import Criterion, Infill
from nkoray.methods.papers.kriging.process import Prior, Process
from nkoray.methods.papers.modelling.posterior import FittedKriging
from nkoray.study import Study


@dataclass(frozen=True, kw_only=True)
class Reinterpolation(Infill):
    """Forrester et al. 2006, as in Picheny et al. 2012, 3.4. It never measures a point twice."""

    replicates: ClassVar[bool] = False

    def outlook(self, study: Study, posterior: FittedKriging) -> FittedKriging:
        awaited = posterior.awaiting(study)
        process = awaited.process
        smoothed, exact = process.at_observations[0], np.zeros(len(process.y))
        return FittedKriging(
            type(process)(self.interpolating_prior(posterior.process), process.x, smoothed, exact),
            awaited.points,
            0.0,
        )

    def interpolating_prior(self, regression: Process) -> Prior:
        return regression.prior

    def criterion(self, study: Study, posterior: FittedKriging) -> Criterion:
        return Rule(EI, float(posterior.process.y.min()))


@dataclass(frozen=True, kw_only=True)
class Eir(Reinterpolation):
    """Reinterpolation of stochastic kriging, with the process variance of Maia and Lopez, eq. 7."""

    def interpolating_prior(self, regression: Process) -> Prior:
        weights, prior = regression.weights, regression.prior
        variance = float(weights @ regression.correlations @ weights) / len(weights)
        return replace(prior, variance=max(variance, 1e-12 * prior.variance))
