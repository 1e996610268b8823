"""Problems whose best setting lies against one limit or several."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nkoray.problems import get_problem

_RELATIVE_SD = 0.02


@dataclass(frozen=True)
class Binding:
    bounds: list
    budget: int
    truth: Callable
    """Of the parameters' values: the cost, and then the outputs that must be at most `limit`."""
    best: float
    sd: float | None = None
    """Of every output. None stands for 2% of the output."""
    limit: float = 1.0
    known: tuple[str, ...] = ()
    """Constraints on the parameters x1, x2 and so on."""

    def simulate(self, point, rng):
        means = np.array(self.truth(*point))
        return means + rng.normal(size=len(means)) * (self.sd or _RELATIVE_SD * means)


def convex(*point):
    return [float(np.dot([1, 1.5, 2, 0.7, 1.2], point)), sum(math.exp(-4 * x) for x in point)]


def spring(wire, coil, turns):
    """Its weight; then deflection, shear stress, surge frequency and outer diameter, as demand over capacity."""
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
    return [
        (turns + 2) * coil * wire**2,
        71785 * wire**4 / (coil**3 * turns),
        shear,
        coil**2 * turns / (140.45 * wire),
        (wire + coil) / 1.5,
    ]


def welded_beam(weld, length, height, width):
    """Its cost; then shear stress, bending stress, the weld's size, deflection and buckling, likewise."""
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    radius = math.hypot(length / 2, (weld + height) / 2)
    inertia = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
    direct, twisting = load / (math.sqrt(2) * weld * length), load * (span + length / 2) * radius / inertia
    shear = math.sqrt(direct**2 + direct * twisting * length / radius + twisting**2)
    buckling = 4.013 * young * height * width**3 / (6 * span**2)
    buckling *= 1 - height / (2 * span) * math.sqrt(young / (4 * rigidity))
    return [
        1.10471 * weld**2 * length + 0.04811 * height * width * (span + length),
        shear / 13600,
        6 * load * span / (width * height**2) / 30000,
        weld / width,
        4 * load * span**3 / (young * height**3 * width) / 0.25,
        load / buckling,
    ]


def gramacy(x1, x2):
    params = {"x1": x1, "x2": x2}
    return [_GRAMACY.truth(params), *_GRAMACY.true_outputs(params).values()]


_GRAMACY = get_problem("gramacy")

PROBLEMS = {
    "convex": Binding([(0.0, 1.0)] * 5, 200, convex, 2.4792, sd=0.05),
    "spring": Binding([(0.05, 0.2), (0.25, 1.3), (2.0, 15.0)], 300, spring, 0.012665),
    "beam": Binding([(0.125, 2.0), (0.1, 10.0), (0.1, 10.0), (0.1, 2.0)], 400, welded_beam, 1.724852),
    "gramacy": Binding(
        [(0.0, 1.0)] * 2, 100, gramacy, _GRAMACY.minimum, _GRAMACY.noise_sd, 0.0, _GRAMACY.constraints[1:]
    ),
}
