"""The options that the papers' kriging methods share."""

import math
from dataclasses import dataclass
from typing import Any

from nkoray.errors import InputError, check_integer, check_number, check_word
from nkoray.methods.base import Method
from nkoray.methods.papers.kriging.kernels import KERNELS
from nkoray.methods.papers.kriging.trend import TRENDS
from nkoray.methods.papers.modelling.refitting import Refitter
from nkoray.study import MAX_POINTS, Study

_LARGEST_GRID = 100_000


@dataclass(frozen=True, kw_only=True)
class KrigingOptions(Method):
    """Ranges are shares of each parameter's span. A size left as None follows from the space and the budget."""

    initial_points: int | None = None
    initial_increments: int | None = None
    increments: int | None = None
    design: str = "maximin"
    kernel: str = "gaussian"
    trend: str = "constant"
    noise: str = "constant"
    range_bounds: tuple[float, float] = (0.1, 5.0)
    ranges: float | tuple[float, ...] | None = None
    variance: float | None = None
    refit: str | float = "always"
    grid: int | None = None

    def __post_init__(self) -> None:
        for name, low, high in (
            ("initial_points", 1, MAX_POINTS),
            ("initial_increments", 1, math.inf),
            ("increments", 1, math.inf),
            ("grid", 2, _LARGEST_GRID),
        ):
            if getattr(self, name) is not None:
                self._set(name, check_integer(name, getattr(self, name), low, high))
        self._set("design", check_word("design", self.design, ["maximin", "regular"]))
        self._set("kernel", check_word("kernel", self.kernel, KERNELS))
        self._set("trend", check_word("trend", self.trend, TRENDS))
        self._set("noise", check_word("noise", self.noise, ["constant", "local"]))
        bounds = _ranges("range_bounds", self.range_bounds)
        if len(bounds) != 2 or bounds[0] > bounds[1]:
            raise InputError(f"range_bounds must be a pair [low, high], not {self.range_bounds!r}.")
        self._set("range_bounds", bounds)
        if self.ranges is not None:
            self._set("ranges", _ranges("ranges", self.ranges))
        if self.variance is not None:
            self._set("variance", check_number("variance", self.variance, 0, strict=True))
        if isinstance(self.refit, str):
            self._set("refit", check_word("refit", self.refit, ["always", "never"]))
        else:
            self._set("refit", check_number("refit", self.refit, 0))

    def check(self, study: Study) -> None:
        space = study.space
        if isinstance(self.ranges, tuple) and len(self.ranges) not in (1, space.dimension):
            raise InputError(f"method: ranges needs one number, or one for each of: {', '.join(space.free)}.")
        for name, levels in (("grid", self.grid), ("design", 2 if self.design == "regular" else None)):
            size = math.prod(space.grid_shape(levels or 1))
            limit = _LARGEST_GRID if name == "grid" else MAX_POINTS
            if levels and size > limit:
                raise InputError(
                    f"method: this {name} has {size:,.0f} places, past the limit of {limit:,}. Drop it."
                )

    @property
    def refitter(self) -> Refitter:
        growth = {"always": 0.0, "never": math.inf}[self.refit] if isinstance(self.refit, str) else self.refit
        bounds = self.range_bounds if self.ranges is None else (self.ranges, self.ranges)
        return Refitter("model", self.kernel, bounds, self.variance, self.trend, growth, compiled=True)

    def step_size(self, study: Study) -> int:
        """Increments for each decision. Stochastic kriging needs replicates: Maia and Lopez take 20d."""
        if self.increments is None and self.noise == "local":
            dimension = study.space.dimension
            return min(20 * dimension, max(study.budget // (30 * dimension), 2))
        return self.increments or 1

    def design_size(self, study: Study) -> tuple[int, int]:
        """The initial points, and the increments at each: 10d points, in at most half of the budget."""
        each = self.initial_increments or self.step_size(study)
        return self.initial_points or min(
            10 * study.space.dimension, max(study.budget // (2 * each), 2)
        ), each


def _ranges(name: str, values: Any) -> tuple[float, ...]:
    listed = list(values) if hasattr(values, "__len__") and not isinstance(values, str) else [values]
    return tuple(check_number(name, value, 1e-4, 1e4) for value in listed)
