"""Fitting one output's surface: its variance function, its warp, and then its hyperparameters."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nkoray.gp.likelihood import LEAST_LOG_VARIANCE, NoisePrior, SurfaceLikelihood
from nkoray.gp.metric import metric_for
from nkoray.gp.polynomial import Polynomial
from nkoray.gp.process import NOISE, NUGGET, SMOOTH, Form, Surface
from nkoray.methods.papers.modelling.noise import FEWEST_REPORTS, scatter_of
from nkoray.study import Merged, Study
from nkoray.surrogate.response import Response, Scaling
from nkoray.surrogate.variance_function import fit_variance_function, relative_variance
from nkoray.surrogate.warp import Warp

_KERNELS = ("matern52_radial", "gaussian")
_KNEE_IN_SDS = 10.0  # the warp then lowers a mean by a twentieth of one result's SD, and less with replicates
_PLAIN_MARGIN = 2.0  # the log-likelihood that a knee must gain
_FEWEST_DOF = 20.0  # for learning how the noise varies


@dataclass(frozen=True)
class Known:
    """What is known of an output: its noise's variance, and a level up to which it must not be warped."""

    noise: float | None = None
    linear_to: float = -math.inf


def fit_response(
    study: Study, merged: Merged, near: np.ndarray, known: Known, last: Response | None, *, cold: bool = False
) -> Response:
    """A surface of these observations, climbing from `last`, and if `cold` from the prior too.

    The rows `near` the incumbent say how loud the noise is where it matters.
    """
    x, metric = study.points.units[merged.points], metric_for(study.space.categories)
    polynomial, low = Polynomial.around(x, metric.ordered), max(float(merged.mean.min()), known.linear_to)
    form = Form(last.surface.form.kernel if last else _KERNELS[0], metric, polynomial)
    seen = math.sqrt(max(merged.squares[near].sum() / max(merged.dof[near].sum(), 1), known.noise or 0.0))

    def warp_with(knee: float | None) -> Warp:
        return Warp.standardizing(merged.mean, low, knee, 1e-3 * seen / math.sqrt(merged.weight.max()))

    even = Scaling(warp_with(None), polynomial, np.zeros(2 * metric.dimension + 1), known.noise)
    if last is None:
        lowest_knee = _knees(merged.mean - low, _KNEE_IN_SDS * seen)[-1]
        last = _fitted(study, merged, form, replace(even, warp=warp_with(lowest_knee)), [])
    before = replace(last.scaling, warp=warp_with(last.warp.knee), given=known.noise)
    trial = Response(Surface(form, _carried(last, before.warp), before.data(study, merged)), before, merged)
    modelled = np.average(trial.noise_at(x[near], common=True), weights=merged.weight[near]) + trial.nugget
    noise = max(modelled * before.warp.scale**2, trial.replicate_variance(near))
    warps = map(warp_with, _knees(merged.mean - low, _KNEE_IN_SDS * math.sqrt(noise)))
    scaling = replace(even, warp=max(warps, key=lambda warp: _warp_likelihood(trial, warp)))
    if known.noise is None:
        scaling = _with_reports(_with_variance_function(scaling, trial), merged, x)
    return _fitted(study, merged, form, scaling, [_carried(last, scaling.warp)], cold)


def with_likelier_kernel(study: Study, response: Response) -> Response:
    form, parameters = response.surface.form, response.surface.parameters.copy()
    other = _KERNELS[1 - _KERNELS.index(form.kernel)]
    parameters[: form.metric.dimension] += 0.4 if other == "gaussian" else -0.4  # its ranges run shorter
    rival = _fitted(study, response.merged, replace(form, kernel=other), response.scaling, [parameters])
    return rival if rival.value > response.value else response


def nearer_half(weight: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The nearest rows that hold half of the weight, and at least a quarter of the rows."""
    order = np.argsort(distances, kind="stable")
    weights = np.cumsum(weight[order])
    return order[: max(int(np.searchsorted(weights, 0.5 * weights[-1])) + 1, len(order) // 4)]


def _fitted(
    study: Study, merged: Merged, form: Form, scaling: Scaling, starts: list[np.ndarray], cold: bool = False
) -> Response:
    prior, level = NoisePrior(), scaling.reported or scaling.given
    if level is not None:
        # Reports set the level only as a prior: simulators misjudge their own errors.
        mean = math.log(max(level / scaling.warp.scale**2, math.exp(LEAST_LOG_VARIANCE - 1)))
        prior = NoisePrior(mean, 2.5 if study.common_random_numbers else 0.5)
    # A rotation has many entries, which the first points would fit to their noise.
    turning = 0.1 if len(study.points) <= 20 * study.space.dimension else 0.35
    likelihood = SurfaceLikelihood(form, scaling.data(study, merged), prior, turning)
    fit = likelihood.maximum(starts + [likelihood.mean] * cold)
    return Response(fit.process, scaling, merged, fit.value)


def _carried(last: Response, warp: Warp) -> np.ndarray:
    """The last hyperparameters in the units of another warp. Near the best, no warp bends the response."""
    parameters, shift = last.surface.parameters.copy(), 2 * math.log(last.warp.scale / warp.scale)
    parameters[NUGGET:] += shift
    parameters[SMOOTH] += shift * (warp.knee == last.warp.knee)
    parameters[SMOOTH:] = np.clip(parameters[SMOOTH:], LEAST_LOG_VARIANCE, 14.0)
    return parameters


def _knees(heights: np.ndarray, least: float) -> list[float | None]:
    """No knee, and then ever lower ones, down to `least` or to the height of the best tenth of the points."""
    heights = np.sort(heights[heights > 0])
    if len(heights) < 3 or (knee := max(least, heights[max(len(heights) // 10 - 1, 1)])) >= heights[-1]:
        return [None]
    count = min(math.ceil(math.log(heights[-1] / knee, 4)), 8)
    return [None, *np.geomspace(knee, heights[-1], count + 1)[-2::-1].tolist()]


def _warp_likelihood(response: Response, warp: Warp) -> float:
    """Box and Cox's profile likelihood, with the response's covariance taken as right up to a factor."""
    means = response.merged.mean
    whitened = response.surface.whitener @ warp(means)
    fit = -0.5 * len(whitened) * math.log(whitened @ whitened + 1e-300)
    return fit + float(np.log(warp.slope(means)).sum()) + _PLAIN_MARGIN * (warp.knee is None)


def _with_variance_function(scaling: Scaling, trial: Response) -> Scaling:
    """Replicates give their spread. So does each residual, worth the share of a degree of freedom left to it."""
    surface, merged = trial.surface, trial.merged
    noise = surface.variances[NOISE] * surface.data.shape
    dof, squares = noise * surface.precision_diagonal, merged.weight * (noise * surface.weights) ** 2
    own = surface.variances[NOISE] / surface.noise  # replicates also hold the noise that streams share
    dof, squares = dof + merged.dof, squares + own * merged.squares * trial.warp.slope(merged.mean) ** 2
    if dof.sum() < _FEWEST_DOF:
        return scaling
    coefficients, dispersion = fit_variance_function(scaling.polynomial.terms(surface.data.x), squares, dof)
    return replace(scaling, noise_terms=coefficients, dispersion=dispersion)


def _with_reports(scaling: Scaling, merged: Merged, x: np.ndarray) -> Scaling:
    """Where most points report a variance, the variance function is fitted to the reports instead."""
    told = ~np.isnan(merged.reported)
    if 2 * told.sum() <= len(told):
        return scaling
    terms = scaling.polynomial.terms(x[told])
    own = (merged.reported * merged.weight * scaling.compression(merged.mean))[told] + 1e-300
    # One enormous report must not set the level of all the others.
    usual = np.minimum(own, 30 * np.quantile(own, 0.8))
    coefficients, _ = fit_variance_function(terms, usual, np.ones(len(own)), least_dispersion=1e-2)
    shape = relative_variance(terms, coefficients)
    level = float(np.mean(usual / shape))
    scatter = scatter_of(own, level * shape) if len(own) >= FEWEST_REPORTS else 0.0
    return replace(scaling, noise_terms=coefficients, reported=level, scatter=scatter)
