"""Fitting one output's model: its warp, its variance function, and then its hyperparameters."""

import math
from dataclasses import replace

import numpy as np

from nkoray.gp.likelihood import LEAST_LOG_VARIANCE, TURNING, UNKNOWN_NOISE, MarginalLikelihood, VariancePrior
from nkoray.gp.metric import Metric, metric_for
from nkoray.gp.polynomial import Polynomial
from nkoray.gp.process import Form, GaussianProcess
from nkoray.study import Merged
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.model import OutputModel
from nkoray.surrogate.scaling import FEWEST_REPORTS, Scaling, scatter_of
from nkoray.surrogate.variance_function import fit_variance_function, relative_variance
from nkoray.surrogate.warp import Warp

_LOG_RANGES = {"matern52_radial": 0.0, "gaussian": -0.4}  # the kernels, and how their ranges compare
_KNEE_IN_SDS = 10.0  # the warp then lowers a mean by a twentieth of one result's SD, and less with replicates
_KNEE_RATIO, _MOST_KNEES = 4, 8
_PLAIN_MARGIN = 2.0  # the log-likelihood that a knee must gain
_LEAST_SCALE = 1e-3  # of the best mean's standard error: means that agree better than that do so by chance
_FEWEST_DOF = 20.0  # for learning how the noise varies
_STATED_SD, _STATED_SD_IF_SHARED = 0.5, 2.5  # of the noise's log level around what was given or reported
_FIRST_TURNING = 0.1
_POINTS_TO_TURN = 20  # for each parameter: the first would fit a rotation's many entries to their noise
_MOST_ADDITIVE = 10  # coordinates: its cost grows with them, where that of a radial kernel does not
_LOUDEST_START = 14.0
_USUAL_REPORT, _LOUDEST_REPORT = 0.8, 30.0  # a quantile of the reported variances, and a multiple of it


def fit_model(
    data: OutputData, near: np.ndarray, previous: OutputModel | None, *, cold: bool = False
) -> OutputModel:
    """A model of these data, climbing from `previous`, and if `cold` from the prior too.

    The rows `near` the incumbent say how loud the noise is where it matters.
    """
    merged, x, metric = data.merged, data.x, metric_for(data.categories)
    polynomial, low = Polynomial.around(x, metric.ordered), max(float(merged.mean.min()), data.linear_to)
    form = Form(previous.process.form.kernel if previous else next(iter(_LOG_RANGES)), metric, polynomial)
    seen = math.sqrt(max(merged.squares[near].sum() / max(merged.dof[near].sum(), 1), data.noise or 0.0))

    def warp_with(knee: float | None) -> Warp:
        return Warp.standardizing(
            merged.mean, low, knee, _LEAST_SCALE * seen / math.sqrt(merged.weight.max())
        )

    even = Scaling(warp_with(None), polynomial, np.zeros(2 * metric.dimension + 1), data.noise)
    if previous is None:
        lowest_knee = _knees(merged.mean - low, _KNEE_IN_SDS * seen)[-1]
        previous = _fitted(data, form, replace(even, warp=warp_with(lowest_knee)), [])
    before = replace(previous.scaling, warp=warp_with(previous.warp.knee), given=data.noise)
    process = GaussianProcess(form, _rescaled(previous, before.warp), before.observations(data))
    trial = OutputModel(process, before, data)
    modelled = np.average(trial.noise_at(x[near], common=True), weights=merged.weight[near]) + process.nugget
    noise = max(modelled * before.warp.scale**2, trial.replicate_variance(near))
    warps = map(warp_with, _knees(merged.mean - low, _KNEE_IN_SDS * math.sqrt(noise)))
    scaling = replace(even, warp=max(warps, key=lambda warp: _warp_likelihood(trial, warp)))
    if data.noise is None:
        scaling = _with_reports(_with_variance_function(scaling, trial), merged, x)
    return _fitted(data, form, scaling, [_rescaled(previous, scaling.warp)], cold)


def with_likelier_kernel(model: OutputModel) -> OutputModel:
    form, parameters = model.process.form, model.process.parameters.copy()
    (other,) = _LOG_RANGES.keys() - {form.kernel}
    parameters[: form.metric.dimension] += _LOG_RANGES[form.kernel] - _LOG_RANGES[other]
    rival = _fitted(model.data, replace(form, kernel=other), model.scaling, [parameters])
    return rival if rival.log_posterior > model.log_posterior else model


def additive_rivals(model: OutputModel) -> list[OutputModel]:
    """For seeing the whole space from points that crowd in one part of it: with the model's warp, and with none."""
    form, data = model.process.form, model.data
    if model.process.embedded.shape[1] > _MOST_ADDITIVE:
        return []
    additive = replace(form, kernel="anova", metric=Metric(data.categories, turns=False))
    plain = replace(
        model.scaling, warp=Warp.standardizing(data.merged.mean, model.warp.low, None, model.warp.scale)
    )
    return [
        _fitted(data, additive, scaling, [])
        for scaling in [model.scaling, plain][: 1 + bool(model.warp.knee)]
    ]


def nearer_half(weight: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The nearest rows that hold half of the weight, and at least a quarter of the rows."""
    order = np.argsort(distances, kind="stable")
    weights = np.cumsum(weight[order])
    return order[: max(int(np.searchsorted(weights, 0.5 * weights[-1])) + 1, len(order) // 4)]


def _fitted(
    data: OutputData, form: Form, scaling: Scaling, starts: list[np.ndarray], cold: bool = False
) -> OutputModel:
    observations, prior = scaling.observations(data), UNKNOWN_NOISE
    if (level := scaling.reported or scaling.given) is not None:
        # Reports set the level only as a prior: simulators misjudge their own errors.
        mean = math.log(max(level / scaling.warp.scale**2, math.exp(LEAST_LOG_VARIANCE - 1)))
        prior = VariancePrior(mean, _STATED_SD_IF_SHARED if observations.shared else _STATED_SD)
    turning = _FIRST_TURNING if len(data.units) <= _POINTS_TO_TURN * len(data.categories) else TURNING
    likelihood = MarginalLikelihood(form, observations, prior, turning)
    fit = likelihood.maximum(starts + [likelihood.mean] * cold)
    return OutputModel(fit.process, scaling, data, fit.value)


def _rescaled(model: OutputModel, warp: Warp) -> np.ndarray:
    """A model's hyperparameters in the units of another warp. Near the best, no warp bends the response."""
    process, shift = model.process, 2 * math.log(model.warp.scale / warp.scale)
    kept = {"polynomial"} if warp.knee == model.warp.knee else {"polynomial", "smooth"}
    entries, variances = np.split(process.parameters, [process.form.metric.size])
    variances = variances + [shift * (name not in kept) for name in process.variances]
    return np.append(entries, np.clip(variances, LEAST_LOG_VARIANCE, _LOUDEST_START))


def _knees(heights: np.ndarray, least: float) -> list[float | None]:
    """No knee, and then ever lower ones, down to `least` or to the height of the best tenth of the points."""
    heights = np.sort(heights[heights > 0])
    if len(heights) < 3 or (knee := max(least, heights[max(len(heights) // 10 - 1, 1)])) >= heights[-1]:
        return [None]
    count = min(math.ceil(math.log(heights[-1] / knee, _KNEE_RATIO)), _MOST_KNEES)
    return [None, *(knee * (heights[-1] / knee) ** (np.arange(count)[::-1] / count)).tolist()]


def _warp_likelihood(model: OutputModel, warp: Warp) -> float:
    """Box and Cox's profile likelihood, with the model's covariance taken as right up to a factor."""
    means = model.merged.mean
    whitened = model.process.whitener @ warp(means)
    fit = -0.5 * len(whitened) * math.log(whitened @ whitened + 1e-300)
    return fit + float(np.log(warp.slope(means)).sum()) + _PLAIN_MARGIN * (warp.knee is None)


def _with_variance_function(scaling: Scaling, trial: OutputModel) -> Scaling:
    """Replicates give their spread. So does each residual, worth the share of a degree of freedom left to it."""
    process, merged = trial.process, trial.merged
    noise = process.variances["noise"] * process.data.shape
    dof, squares = noise * process.precision_diagonal, merged.weight * (noise * process.weights) ** 2
    own = process.variances["noise"] / process.noise  # replicates also hold the noise that streams share
    dof, squares = dof + merged.dof, squares + own * merged.squares * trial.warp.slope(merged.mean) ** 2
    if dof.sum() < _FEWEST_DOF:
        return scaling
    coefficients, dispersion = fit_variance_function(scaling.polynomial.terms(trial.x), squares, dof)
    return replace(scaling, noise_terms=coefficients, dispersion=dispersion)


def _with_reports(scaling: Scaling, merged: Merged, x: np.ndarray) -> Scaling:
    """Where most points report a variance, the variance function is fitted to the reports instead."""
    told = ~np.isnan(merged.reported)
    if 2 * told.sum() <= len(told):
        return scaling
    terms = scaling.polynomial.terms(x[told])
    own = (merged.reported * merged.weight * scaling.compression(merged.mean))[told] + 1e-300
    # One enormous report must not set the level of all the others.
    usual = np.minimum(own, _LOUDEST_REPORT * np.quantile(own, _USUAL_REPORT))
    coefficients, _ = fit_variance_function(terms, usual, np.ones(len(own)), least_dispersion=1e-2)
    shape = relative_variance(terms, coefficients)
    level = float(np.mean(usual / shape))
    scatter = scatter_of(own, level * shape) if len(own) >= FEWEST_REPORTS else 0.0
    return replace(scaling, noise_terms=coefficients, reported=level, scatter=scatter)
