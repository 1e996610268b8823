"""What a test problem is: a space, a simulator and, where it is known, the truth."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from nkoray.errors import InputError

Params = Mapping[str, Any]
Truth = Callable[[Params], float]
TrueOutputs = Callable[[Params], Mapping[str, float]]


@dataclass(frozen=True)
class AdditiveNoise:
    """A simulator: the truth plus Gaussian noise, so t increments have the variance sd²/t."""

    truth: Truth
    sd: float

    def __call__(self, params: Params, rng: np.random.Generator) -> float:
        return self.truth(params) + self.sd * rng.standard_normal()


@dataclass(frozen=True)
class NoisyOutputs:
    """A simulator of several outputs, each with Gaussian noise of its own."""

    objective: str
    truth: Truth
    others: TrueOutputs
    sd: float

    def __call__(self, params: Params, rng: np.random.Generator) -> dict[str, float]:
        means = {self.objective: self.truth(params), **self.others(params)}
        return {name: mean + self.sd * rng.standard_normal() for name, mean in means.items()}


@dataclass(frozen=True)
class Problem:
    """A problem to compare methods on.

    Give `truth` alone, and its simulator adds Gaussian noise of SD `noise_sd` to it. Give
    `simulate` for a simulator with noise of its own; `truth` is then its expectation, if known.

    Attributes:
        name: The problem's name in grids and reports.
        space: The parameters, as `optimize` takes them.
        truth: The noise-free value of a mapping of parameters.
        minimum: The best true value: the largest, if `direction` is "maximize".
        direction: "minimize" or "maximize".
        summary: One line that says what the problem is.
        noise_sd: The SD of the noise added to one increment, unless a study sets another.
        range_bounds: Bounds on kriging's ranges in the unit cube, where the source sets them.
        simulate: A function or generator function of `(params, rng)`.
        coarse_truth: A cheaper, biased form of `truth`, for co-kriging.
        coarse_cost: The cost of a coarse increment, as a share of a fine one.
        optimum: Parameters at which `truth` is `minimum`.
        constraints: As `optimize` takes them. `minimum` is then the best value that meets them.
        true_outputs: The noise-free outputs other than the objective, as a mapping by name.
        objective: The output that `truth` is of, where `simulate` gives several and none is named `value`.
    """

    name: str
    space: Mapping[str, Any]
    truth: Truth | None = None
    minimum: float | None = None
    direction: str = "minimize"
    summary: str = ""
    noise_sd: float | None = None
    range_bounds: tuple[float, float] | None = None
    simulate: Callable[..., Any] | None = None
    coarse_truth: Truth | None = None
    coarse_cost: float | None = None
    optimum: Params | None = None
    constraints: Sequence[Any] = ()
    true_outputs: TrueOutputs | None = None
    objective: str | None = None

    def __post_init__(self) -> None:
        if self.truth is None and self.simulate is None:
            raise InputError(f"Problem {self.name!r} needs truth=, simulate= or both.")
        if self.direction not in ("minimize", "maximize"):
            raise InputError(
                f"Problem {self.name!r} has the direction {self.direction!r}; use 'minimize' or 'maximize'."
            )
        if self.coarse_truth is not None and self.coarse_cost is None:
            raise InputError(f"Problem {self.name!r} has a coarse_truth; give its coarse_cost too.")
        if not isinstance(self.objective, str | None):
            raise InputError(f"Problem {self.name!r} can have one objective. Give that output's name.")
        self._noise(None)

    def simulator(self, noise_sd: float | None = None) -> Callable[..., Any]:
        """The simulator, with `noise_sd` in place of the problem's own where noise is added.

        Args:
            noise_sd: The SD of the noise on one increment.
        """
        sd = self._noise(noise_sd)
        if self.simulate is not None:
            return self.simulate
        assert self.truth is not None
        if self.true_outputs is not None or self.objective is not None:
            return NoisyOutputs(self.objective or "value", self.truth, self.true_outputs or _no_outputs, sd)
        return AdditiveNoise(self.truth, sd)

    def coarse_simulator(self, noise_sd: float | None = None) -> Callable[..., Any] | None:
        """The coarse simulator, as noisy as the fine one, or None if there is none.

        Args:
            noise_sd: As for `simulator`.
        """
        if self.coarse_truth is None:
            return None
        return AdditiveNoise(self.coarse_truth, self._noise(noise_sd))

    def _noise(self, asked: float | None) -> float:
        sd = self.noise_sd if asked is None else asked
        if sd is None:
            return 0.0
        if self.simulate is not None:
            raise InputError(f"Problem {self.name!r} makes its own noise; leave noise_sd out.")
        if isinstance(sd, bool) or not isinstance(sd, Real) or not 0 <= float(sd) < math.inf:
            raise InputError(f"noise_sd must be a number, zero or more; got {sd!r}.")
        return float(sd)


def _no_outputs(params: Params) -> dict[str, float]:
    return {}
