"""The default method's model: two kernels under weak priors, the likelier one in use, and a noise that may vary."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nkoray.models.fitting import Fit, climb, evaluate
from nkoray.models.kernels import Kernel
from nkoray.models.likelihood import Likelihood, Sample
from nkoray.models.noise_field import NoiseField
from nkoray.observations import Merged
from nkoray.study import Study
from nkoray.surrogates.noise import noise_field, noisy_sample
from nkoray.surrogates.posterior import Posterior
from nkoray.surrogates.surrogate import Memory, Surrogate

_KERNELS = ("matern52_radial", "gaussian")
_GROWTH = 0.12
_UNEVEN_MARGIN = 4.0  # the log evidence that it takes to give up one level of noise for the whole space


@dataclass(frozen=True)
class _Regularised(Surrogate):
    """Restricted likelihood with log-normal priors: on a few noisy points, the plain maximum is erratic."""

    exact: bool = False
    cold_growth: float = 1.6

    def likelihood(self, study: Study, sample: Sample) -> Likelihood:
        dimension, scale = study.space.dimension, math.log(sample.scale)
        noise, noise_sd = (scale - 14, 4.0) if self.exact else (scale - 3, 2.0)
        mean = np.array([*[math.log(0.3 * math.sqrt(dimension))] * dimension, scale, noise])
        # Ranges share a common factor, so each one borrows strength from the others.
        shared, own = 0.8**2, 0.5**2
        precision = np.diag([*[1 / own] * dimension, 1.5**-2, noise_sd**-2])
        precision[:dimension, :dimension] -= shared / (own * (own + dimension * shared))
        kernel = Kernel(self.kernel, np.ones(dimension), study.space.categories)
        return Likelihood(sample, kernel, restricted=True, hyperprior=(mean, precision))

    def best_fit(self, study: Study, likelihood: Likelihood, last: np.ndarray | None, cold: bool) -> Fit:
        bounds = self.bounds(study, likelihood.sample)
        assert likelihood.hyperprior is not None
        starts = ([] if last is None else [last]) + ([likelihood.hyperprior[0]] if cold else [])
        fits = (climb(likelihood, evaluate(likelihood, bounds.clip(start)), bounds, 0.1) for start in starts)
        return max(fits, key=lambda fit: fit.value)


def fit_posterior(
    study: Study, memory: Memory, merged: Merged, *, exact: bool, fresh: bool = False
) -> Posterior:
    """The posterior given `merged`. Parameters are refitted when the results have grown enough, or if `fresh`."""
    count = study.observations.version
    surrogates = {
        name: _Regularised(name, name, (0.01, 50.0), growth=math.inf, exact=exact) for name in _KERNELS
    }
    sample, field = noisy_sample(study, memory, merged)
    if exact:
        # What noise is learned now is only the model's own misfit, which replicates do not reduce.
        sample, field = Sample(sample.x, sample.y, np.zeros(len(sample.y)), np.ones(len(sample.y))), None
    learning = bool(sample.shape.any()) and not exact
    kernel = memory.get("kernel")
    if kernel is None or fresh or count > (1 + _GROWTH) * memory[kernel]["count"] + 2:
        if kernel and learning:
            shaped = _shaped(sample, merged, _relative_noise(study, memory))
            _weigh_unevenness(study, memory, merged, surrogates[kernel], shaped)
        surrogates = {name: replace(surrogate, growth=0.0) for name, surrogate in surrogates.items()}
    else:
        surrogates = {kernel: surrogates[kernel]}
    relative = _relative_noise(study, memory) if learning else None
    sample = _shaped(sample, merged, relative)
    fits = {name: surrogate.fit(study, memory, sample, count) for name, surrogate in surrogates.items()}
    memory["kernel"] = max(fits, key=lambda name: memory[name]["value"])
    process, learned = fits[memory["kernel"]]
    if relative:
        return Posterior(process, merged.points, replace(relative, squares=learned * relative.squares))
    return Posterior(
        process, merged.points, field or (learned if sample.shape.any() else study.noise_variance or 0.0)
    )


def _weigh_unevenness(
    study: Study, memory: Memory, merged: Merged, surrogate: Surrogate, sample: Sample
) -> None:
    """Keep in `memory` the evidence on the noise at each point, if it shows that the noise varies.

    Replicates give their spread. So does each residual, worth the share of a degree of freedom that the fit left it.
    """
    if len(sample.y) + sample.dof < 30:
        return
    process, _ = surrogate.fit(study, memory, sample, study.observations.version)
    residuals = process.relative_noise * process.weights
    squares = merged.squares + merged.weight * residuals**2
    dof = merged.dof + process.relative_noise * process.precision_diagonal
    field = noise_field(memory, sample.x, squares, dof, _UNEVEN_MARGIN)
    memory["uneven"] = None
    if field.sharpness.any():
        level = float(np.exp(np.log(field(sample.x)).mean()))
        memory["uneven"] = {
            "points": merged.points.tolist(),
            "squares": [float(f"{value:.3g}") for value in squares / level],
            "dof": [float(f"{value:.3g}") for value in dof],
            "sharpness": field.sharpness.tolist(),
        }


def _relative_noise(study: Study, memory: Memory) -> NoiseField | None:
    kept = memory.get("uneven")
    if not kept:
        return None
    return NoiseField(
        study.points.units[kept["points"]], *(np.array(kept[key]) for key in ("squares", "dof", "sharpness"))
    )


def _shaped(sample: Sample, merged: Merged, relative: NoiseField | None) -> Sample:
    """The sample with its learned noise spread over the space as `relative` says."""
    if relative is None:
        return sample
    shape = relative(sample.x)
    return replace(
        sample, shape=sample.shape * shape, squares=float((merged.squares / shape)[sample.shape > 0].sum())
    )
