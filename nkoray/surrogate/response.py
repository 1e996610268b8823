"""One output's surface over a set of points, and how it is recorded so that a resume rebuilds it to the bit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nkoray.gp.metric import metric_for
from nkoray.gp.polynomial import Polynomial
from nkoray.gp.process import NOISE, NUGGET, OFFSET, TILT, Data, Form, Surface
from nkoray.methods.papers.modelling.noise import tempered
from nkoray.study import Merged, Study
from nkoray.surrogate.streams import stream_overlap
from nkoray.surrogate.variance_function import relative_variance
from nkoray.surrogate.warp import Warp

_GIVEN_DOF = 1e4  # what a noise variance that the user gave is worth
_ROUGH_TILT = 0.25  # of a stream's tilt: its kinks and steps, which neighbours do not share


@dataclass(frozen=True, eq=False)
class Scaling:
    """How the points' results become a surface's observations."""

    warp: Warp
    polynomial: Polynomial
    noise_terms: np.ndarray
    """The variance function's coefficients, on the polynomial's terms."""
    given: float | None = None
    """The variance of one increment, if it is known."""
    dispersion: float = 1.0
    """What divides the worth of replicates, since their noise has heavy tails."""
    reported: float | None = None
    """The level of the simulator's own variances, if it gives any."""
    scatter: float = 0.0
    """How widely those lie around the variance function."""

    def relative_noise(self, x: np.ndarray) -> np.ndarray:
        if not self.noise_terms.any():
            return np.ones(len(x))
        return relative_variance(self.polynomial.terms(x), self.noise_terms)

    def compression(self, y: np.ndarray) -> np.ndarray:
        """By how much the warp's knee shrinks a variance at these heights."""
        return (self.warp.slope(y) * self.warp.scale) ** 2

    def data(self, study: Study, merged: Merged) -> Data:
        x, unit, common = study.points.units[merged.points], self.warp.scale**2, {}
        compression = self.compression(merged.mean)
        shape = compression if self.given else self.relative_noise(x)
        if self.reported:
            own = merged.reported * merged.weight * compression / self.reported
            shape = np.where(np.isnan(own), shape, tempered(own, shape, self.scatter))
        if study.common_random_numbers:
            overlap = stream_overlap(study, merged) * np.sqrt(np.outer(shape, shape))
            tilt = (1 - _ROUGH_TILT) * self.polynomial.likeness(x, x) + _ROUGH_TILT * np.eye(len(x))
            common = {TILT: overlap * tilt, OFFSET: overlap}
        if self.given is None:
            squares = float((merged.squares * compression / shape).sum()) / self.dispersion
            dof = float(merged.dof.sum()) / self.dispersion
        else:
            squares, dof = _GIVEN_DOF * self.given, _GIVEN_DOF * bool(self.given)
        return Data(x, self.warp(merged.mean), shape / merged.weight, common, squares / unit, dof)


@dataclass(frozen=True, eq=False)
class Response:
    """A surface of one output, on the scale of its warp, with the observations behind it."""

    surface: Surface
    scaling: Scaling
    merged: Merged
    value: float = 0.0  # the log posterior density of its hyperparameters, when they were fitted

    @classmethod
    def restore(cls, study: Study, merged: Merged, record: dict[str, Any]) -> "Response":
        """The recorded surface, given these observations."""
        metric = metric_for(study.space.categories)
        polynomial = Polynomial(
            np.array(record["centre"]), np.where(metric.ordered, record["spread"], np.inf)
        )
        scaling = Scaling(
            Warp(*record["warp"]), polynomial, np.array(record["noise_terms"]), *record["noise"]
        )
        form = Form(record["kernel"], metric, polynomial)
        return cls(
            Surface(form, np.array(record["parameters"]), scaling.data(study, merged)), scaling, merged
        )

    def record(self) -> dict[str, Any]:
        scaling, warp = self.scaling, self.warp
        return {
            "kernel": self.surface.form.kernel,
            "parameters": self.surface.parameters.tolist(),
            "warp": [warp.low, warp.knee, warp.offset, warp.scale],
            "centre": scaling.polynomial.centre.tolist(),
            "spread": np.minimum(scaling.polynomial.spread, 1.0).tolist(),
            "noise_terms": scaling.noise_terms.tolist(),
            "noise": [scaling.given, scaling.dispersion, scaling.reported, scaling.scatter],
        }

    @property
    def warp(self) -> Warp:
        return self.scaling.warp

    @property
    def nugget(self) -> float:
        return float(self.surface.variances[NUGGET]) + self.surface.floor

    def noise_at(self, places: np.ndarray, *, common: bool = False) -> np.ndarray:
        """The variance of one increment on the warped scale; with `common`, including its stream's offset."""
        surface = self.surface
        own = surface.variances[NOISE] + surface.variances[TILT] * bool(surface.data.common)
        return (surface.noise if common else own) * self.scaling.relative_noise(places)

    def novelty(self, places: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The share of a result's noise at each place that the likest of `others` on its stream does not also have."""
        own, tilt = self.surface.variances[[NOISE, TILT]]
        likeness = self.scaling.polynomial.likeness(places, others).max(axis=1)
        return np.maximum(1 - likeness * tilt / (own + tilt), 1e-6)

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
        surface, data = self.surface, self.surface.data
        misses, variances = (each[rows] for each in surface.leave_one_out())
        misses += self.warp(own.mean) - data.y[rows]
        variances += surface.variances[NOISE] * data.shape[rows] * (self.merged.weight[rows] / own.weight - 1)
        # Student's tails, or one surprise would outweigh every other point.
        fit = -4.5 * np.log1p(misses**2 / (8 * variances))
        return float(np.sum(fit - 0.5 * np.log(variances) + np.log(self.warp.slope(own.mean))))
