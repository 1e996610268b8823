"""The model of one output over a set of points, and how it is recorded so that a resume rebuilds it to the bit."""

from dataclasses import dataclass, replace

import numpy as np

from nkoray.gp.kernels import KERNELS
from nkoray.gp.metric import metric_for
from nkoray.gp.polynomial import Polynomial
from nkoray.gp.posterior import NormalPosterior
from nkoray.gp.process import Form, GaussianProcess
from nkoray.study import Merged
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.scaling import Scaling
from nkoray.surrogate.warp import Warp

_STUDENT_DOF = (
    8  # of the errors by which models are compared, or one surprise would outweigh every other point
)
_SCORING_STEPS, _LONGEST_SCORING_STEP = 4, 3.0


@dataclass(frozen=True)
class ModelRecord:
    kernel: str
    metric: list[float]
    log_variances: dict[str, float]
    warp: Warp
    centre: list[float]
    spread: list[float]
    noise_terms: list[float]
    given: float | None
    dispersion: float
    reported: float | None
    scatter: float


@dataclass(frozen=True, eq=False)
class OutputModel:
    """A Gaussian process of one output, on the scale of its warp, with the data behind it."""

    process: GaussianProcess
    scaling: Scaling
    data: OutputData
    log_posterior: float = 0.0  # of its hyperparameters, when they were fitted

    @classmethod
    def restore(cls, data: OutputData, record: ModelRecord) -> "OutputModel":
        """The recorded model, given these data. Raises ValueError if it does not fit them."""
        metric = metric_for(data.categories)
        polynomial = Polynomial(np.array(record.centre), np.where(metric.ordered, record.spread, np.inf))
        noise = record.given, record.dispersion, record.reported, record.scatter
        scaling = Scaling(record.warp, polynomial, np.array(record.noise_terms), *noise)
        observations = scaling.observations(data)
        has_its_parts = len(record.metric) == metric.size and set(record.log_variances) == set(
            observations.components
        )
        if not (has_its_parts and record.kernel in KERNELS):
            raise ValueError("the record is of another model")
        parameters = np.array([*record.metric, *map(record.log_variances.get, observations.components)])
        return cls(
            GaussianProcess(Form(record.kernel, metric, polynomial), parameters, observations), scaling, data
        )

    def record(self) -> ModelRecord:
        scaling, process = self.scaling, self.process
        parameters, size = process.parameters.tolist(), process.form.metric.size
        return ModelRecord(
            process.form.kernel,
            parameters[:size],
            dict(zip(process.variances, parameters[size:], strict=True)),
            scaling.warp,
            scaling.polynomial.centre.tolist(),
            np.minimum(scaling.polynomial.spread, 1.0).tolist(),
            scaling.noise_terms.tolist(),
            scaling.given,
            scaling.dispersion,
            scaling.reported,
            scaling.scatter,
        )

    @property
    def warp(self) -> Warp:
        return self.scaling.warp

    @property
    def merged(self) -> Merged:
        return self.data.merged

    @property
    def x(self) -> np.ndarray:
        return self.process.data.x

    def awaiting(self, x: np.ndarray, weight: np.ndarray) -> "OutputModel":
        """Once results of these weights are in: their effect on a variance does not depend on their values."""
        return replace(self, process=self.process.expecting(x, self.scaling.relative_noise(x) / weight))

    def for_means(self) -> "OutputModel":
        """Above its knee, a warp makes noisy results look lower than their mean. Fisher scoring undoes that.

        See McCullagh and Nelder 1989, section 2.5.
        """
        process, warp = self.process, self.warp
        if warp.knee is None:
            return self
        measured, farthest = process.data.y, _LONGEST_SCORING_STEP * warp.knee / warp.scale
        for _ in range(_SCORING_STEPS):
            fitted = np.maximum(process.fitted + process.nugget * process.weights, measured - farthest)
            level = warp.inverse(fitted)
            working = fitted + (self.merged.mean - level) * warp.slope(level)
            process = GaussianProcess(process.form, process.parameters, replace(process.data, y=working))
        return replace(self, process=process)

    def noise_at(self, places: np.ndarray, *, common: bool = False) -> np.ndarray:
        """The variance of one increment on the warped scale; with `common`, including its stream's offset."""
        process = self.process
        level = process.noise if common else process.variances["noise"] + process.variances.get("tilt", 0.0)
        return level * self.scaling.relative_noise(places)

    def replicate_variance(self, rows: np.ndarray | slice = slice(None)) -> float:
        """The pooled variance of replicates, in the output's own units.

        Each point's is compressed as its lowest result is. So the noise of a high point counts for little, and a
        rare loss at a low one counts in full.
        """
        merged = self.merged
        squares = merged.squares[rows] * self.scaling.compression(merged.lowest[rows])
        return float(squares.sum() / max(merged.dof[rows].sum(), 1.0))

    def log_density(self, rows: np.ndarray, own: Merged) -> float:
        """How well the other rows foretell what was measured at each of `rows` itself, comparably between warps."""
        process, data = self.process, self.process.data
        misses, variances = (each[rows] for each in process.leave_one_out())
        misses += self.warp(own.mean) - data.y[rows]
        variances += (
            process.variances["noise"] * data.shape[rows] * (self.merged.weight[rows] / own.weight - 1)
        )
        fit = -0.5 * (_STUDENT_DOF + 1) * np.log1p(misses**2 / (_STUDENT_DOF * variances))
        return float(np.sum(fit - 0.5 * np.log(variances) + np.log(self.warp.slope(own.mean))))


class Posterior(NormalPosterior):
    """An output at a batch of places. `mean`, `variance` and `sample` are on the warped scale, where low is good."""

    def __init__(self, model: OutputModel, places: np.ndarray, relative: bool = False) -> None:
        super().__init__(model.process, places, relative)
        self.model = model

    def unwarped(self, warped: np.ndarray) -> np.ndarray:
        """In the output's own units and the user's sign."""
        return self.model.data.sign * self.model.warp.inverse(warped)

    def quantile(self, deviates: np.ndarray | float = 0.0) -> np.ndarray:
        """The output so many SDs worse than its mean, unwarped: a column for each, or a vector for one number."""
        if isinstance(deviates, np.ndarray):
            return self.unwarped(self.mean[:, None] + self.sd[:, None] * deviates)
        return self.unwarped(self.mean + self.sd * deviates)

    @property
    def unwarped_sd(self) -> np.ndarray:
        warp = self.model.warp
        return self.sd / warp.slope(warp.inverse(self.mean))
