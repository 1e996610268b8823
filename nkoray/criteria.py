"""Infill criteria for minimisation, on a fitted `Kriging` model. Each gives a value per row of `at`."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from nkoray.errors import check_number
from nkoray.methods.papers.acquisition.knowledge import log_akg
from nkoray.methods.papers.acquisition.rules import AEI, EQI, Rule, scores
from nkoray.methods.papers.acquisition.scores import effective_best, log_ei
from nkoray.methods.papers.kriging.public import Kriging, _positive

__all__ = ["aei", "akg", "ei", "eqi"]


def ei(model: Kriging, at: ArrayLike, target: float | None = None) -> np.ndarray:
    """Expected improvement.

    Args:
        model: The fitted model.
        at: The places to score, with a row for each.
        target: The value to get below. By default, the smallest kriging mean at the observations.
    """
    if target is None:
        target = float(model._process.at_observations[0].min())
    mean, sd = model.predict(at)
    return np.exp(log_ei(mean, sd**2, check_number("target", target)).value)


def aei(model: Kriging, at: ArrayLike, noise_variance: ArrayLike, c: float = 1.0) -> np.ndarray:
    """Augmented expected improvement (Huang et al. 2006, eq. 12).

    Args:
        model: The fitted model.
        at: The places to score, with a row for each.
        noise_variance: The variance of the observation to come: one number, or one for each row.
        c: The mean to improve on is that of the observed place with the least mean + c SD.
    """
    measured, spread = model._process.at_observations
    target = measured[effective_best(measured, spread, check_number("c", c))]
    return _improvement(Rule(AEI, float(target)), model, at, noise_variance)


def eqi(model: Kriging, at: ArrayLike, noise_variance: ArrayLike, beta: float = 0.9) -> np.ndarray:
    """Expected improvement of the lowest quantile (Picheny et al. 2011, eq. 15).

    Args:
        model: The fitted model.
        at: The places to score, with a row for each.
        noise_variance: The variance of the observation to come: one number, or one for each row.
        beta: The quantile's level, between 0 and 1. A higher one is more cautious.
    """
    level = float(ndtri(check_number("beta", beta, 0, 1, strict=True)))
    measured, spread = model._process.at_observations
    target = float(np.min(measured + level * np.sqrt(spread)))
    return _improvement(Rule(EQI, target, level), model, at, noise_variance)


def akg(model: Kriging, at: ArrayLike, noise_variance: ArrayLike) -> np.ndarray:
    """Approximate knowledge gradient (Scott et al. 2011).

    Args:
        model: The fitted model.
        at: The places to score, with a row for each.
        noise_variance: The variance of the observation to come: one number, or one for each row.
    """
    places = model._places(at)
    return np.exp(log_akg(model._process.at(places), _noise(noise_variance, len(places))).value)


def _improvement(rule: Rule, model: Kriging, at: ArrayLike, noise_variance: ArrayLike) -> np.ndarray:
    mean, sd = model.predict(at)
    return np.exp(scores(rule.numbers, mean, sd**2, np.array(_noise(noise_variance, len(mean))))[0])


def _noise(noise_variance: ArrayLike, size: int) -> np.ndarray:
    return _positive("noise_variance", noise_variance, size, zero=True)
