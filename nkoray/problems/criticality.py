"""The worst case of a store of fissile powder, after Picheny et al. 2011 (section 7.3).

Tubes of damp powder stand in a lattice, with water of any density between them. Too little
water leaves neutrons fast and too much absorbs them, so k-effective peaks inside the domain.
The three-group cross sections are illustrative: they describe no real material.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from importlib import resources

import numpy as np
from numpy.polynomial.chebyshev import chebval2d

from nkoray.problems import transport
from nkoray.problems.problem import Params, Problem
from nkoray.problems.transport import Lattice, Material

# Both at 1 g/cm³, in the groups fast, resonance and thermal.
WATER = Material(
    absorption=np.array([0.0004, 0.002, 0.03]),
    production=np.zeros(3),
    scatter=np.array([[0.10, 0.08, 0.0], [0.0, 0.25, 0.16], [0.0, 0.0, 0.70]]),
)
POWDER = Material(
    absorption=np.array([0.0012, 0.020, 0.075]),
    production=np.array([0.0020, 0.012, 0.128]),
    scatter=np.array([[0.016, 0.002, 0.0], [0.0, 0.03, 0.0005], [0.0, 0.0, 0.03]]),
)
POWDER_DENSITIES = (0.5, 4.0)
SOLID_DENSITY = 8.0
PORE_SATURATION = 0.9

REFERENCE_FILE = "criticality_reference.json"
_REFERENCE = json.loads(resources.files(__package__).joinpath(REFERENCE_FILE).read_text("utf-8"))


def lattice(params: Params) -> Lattice:
    powder = params["powder_density"]
    pore_water = PORE_SATURATION * (1 - powder / SOLID_DENSITY)
    return Lattice(
        inside=POWDER * powder + WATER * pore_water,
        outside=WATER * params["water_density"],
        radius=10.0,
        pitch=32.0,
        height=80.0,
    )


def simulate(params: Params, rng: np.random.Generator) -> Iterator[tuple[float, float]]:
    """A chain that keeps its fission source. An increment is 4,000 neutrons, as in the paper."""
    yield from transport.converge(lattice(params), rng, neutrons=400, generations=10, inactive=5)


def reference_k(params: Params) -> float:
    """k-effective to about 0.001: a surface fitted to long runs of the same transport code.

    `python -m benchmarks criticality_reference` makes the runs and the fit.
    """
    low, high = POWDER_DENSITIES
    across = math.log(params["powder_density"] / low) / math.log(high / low)
    along = math.sqrt(params["water_density"])
    return float(chebval2d(2 * across - 1, 2 * along - 1, _REFERENCE["coefficients"]))


PROBLEMS = (
    Problem(
        name="criticality",
        space={"powder_density": POWDER_DENSITIES, "water_density": (0.0, 1.0)},
        truth=reference_k,
        minimum=reference_k(_REFERENCE["optimum"]),
        direction="maximize",
        summary="The highest k-effective of a lattice of fissile tubes, by Monte Carlo chains",
        simulate=simulate,
        optimum=_REFERENCE["optimum"],
    ),
)
