"""How the noise varies over a region: a regression of the log variance on polynomial terms."""

import numpy as np
from scipy.linalg.lapack import dposv

_PRIOR_VARIANCES = ((2.0, 2.0), (0.2, 0.2), (0.5, 0.003))  # of the slopes' coefficients, and of the others
_MARGIN = 2.0  # the log evidence that it takes to give up one level of noise for the whole region
_LOG_LIMITS = (-3.5, 5.0)


def relative_variance(terms: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """The variance at each row of terms, over its level."""
    return np.exp(np.minimum(np.maximum(terms @ coefficients, _LOG_LIMITS[0]), _LOG_LIMITS[1]))


def fit_variance_function(
    terms: np.ndarray, squares: np.ndarray, dof: np.ndarray, least_dispersion: float = 1.0
) -> tuple[np.ndarray, float]:
    """The coefficients, all 0 if the noise may be even, and the dispersion of the evidence around them.

    For normal noise, each of `squares` is the variance times chi-squared with `dof`, and the dispersion is 1.
    Heavy tails make it larger, and divide the worth of the evidence by it (Wedderburn 1974). So a few rare
    events do not make their own points look noisy, which would weigh them down and bias the mean.
    """
    even, seen = np.zeros(terms.shape[1]), dof > 1e-3
    if np.count_nonzero(seen) < 6 or not squares[seen].any():
        return even, 1.0
    basis = np.hstack([terms[seen], np.ones((np.count_nonzero(seen), 1))])
    ratios, halves = squares[seen] / dof[seen] * (dof[seen].sum() / squares[seen].sum()), 0.5 * dof[seen]

    def dispersion_at(coefficients: np.ndarray) -> float:
        misfit = ratios * np.exp(-(basis @ coefficients)) - 1
        return max(float(halves @ misfit**2) / len(halves), least_dispersion)

    start = np.zeros(basis.shape[1])
    even_dispersion = dispersion_at(start)
    wide, _ = _regress(basis, ratios, halves / even_dispersion**0.5, _PRIOR_VARIANCES[0], start)
    dispersion = min(dispersion_at(wide), even_dispersion)
    weights = halves / dispersion
    fits = [_regress(basis, ratios, weights, variances, wide) for variances in _PRIOR_VARIANCES]
    coefficients, evidence = max(fits, key=lambda fit: fit[1])
    if evidence < _MARGIN - weights.sum() - 0.5 * np.log(weights.sum()):
        return even, even_dispersion
    return coefficients[:-1], dispersion


def _regress(
    basis: np.ndarray,
    ratios: np.ndarray,
    weights: np.ndarray,
    prior_variances: tuple[float, float],
    start: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Gamma regression with a log link and a ridge, by Newton's method, with Laplace's log evidence."""
    slopes = basis.shape[1] // 2 - 1
    ridge = 1 / np.repeat([*prior_variances, 1e6], [slopes, slopes + 1, 1])
    coefficients = start
    for _ in range(15):
        levels = basis @ coefficients
        scaled = ratios * np.exp(-levels)
        gradient = (weights * (scaled - 1)) @ basis - ridge * coefficients
        curvature = (basis.T * (weights * (0.8 * scaled + 0.2))) @ basis + np.diag(ridge)
        factor, step, _ = dposv(curvature, gradient)
        if gradient @ step < 0.05:
            break
        coefficients = coefficients + step / max(np.abs(basis @ step).max() / 2, 1.0)
    evidence = -weights @ (levels + scaled) - 0.5 * ridge @ coefficients**2
    return coefficients, float(evidence + 0.5 * np.log(ridge[:-1]).sum() - np.log(factor.diagonal()).sum())
