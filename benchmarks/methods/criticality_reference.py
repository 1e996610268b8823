"""Make the criticality problem's reference surface again: a few minutes on one core.

Run it after any change to the lattice or to the transport code:

    python -m benchmarks criticality_reference
"""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
from numpy.polynomial import chebyshev

from nkoray.problems import criticality, transport

NODES = (11, 13)
DEGREES = (5, 7)
SEED = 20_110_703


def params_at(across: float, along: float) -> dict[str, float]:
    """The inverse of the map onto [-1, 1]² in `criticality.reference_k`."""
    low, high = criticality.POWDER_DENSITIES
    return {
        "powder_density": float(low * (high / low) ** ((across + 1) / 2)),
        "water_density": float(((along + 1) / 2) ** 2),
    }


def long_run(across: float, along: float, rng: np.random.Generator) -> tuple[float, float]:
    lattice = criticality.lattice(params_at(across, along))
    return next(transport.converge(lattice, rng, neutrons=8000, generations=50, inactive=8))


def main() -> None:
    across, along = (axis.ravel() for axis in np.meshgrid(*map(chebyshev.chebpts2, NODES)))
    streams = np.random.default_rng(SEED).spawn(len(across))
    k, variance = np.array([long_run(*run) for run in zip(across, along, streams, strict=True)]).T
    sd = np.sqrt(variance)

    basis = chebyshev.chebvander2d(across, along, DEGREES)
    fitted = np.linalg.lstsq(basis / sd[:, None], k / sd, rcond=None)[0]
    chi_square = np.sum(((basis @ fitted - k) / sd) ** 2) / (len(k) - len(fitted))
    coefficients = fitted.reshape(DEGREES[0] + 1, DEGREES[1] + 1).round(7)

    axis = np.linspace(-1, 1, 2001)
    surface = chebyshev.chebgrid2d(axis, axis, coefficients)
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    reference = {
        "made_by": "python -m benchmarks criticality_reference",
        "sd_of_a_run": round(float(np.median(sd)), 5),
        "reduced_chi_square": round(float(chi_square), 3),
        "optimum": params_at(axis[row], axis[column]),
        "coefficients": coefficients.tolist(),
    }
    path = Path(criticality.__file__).with_name(criticality.REFERENCE_FILE)
    path.write_text(json.dumps(reference, indent=1) + "\n", encoding="utf-8")
    print(f"Highest k-effective {surface.max():.4f} at {reference['optimum']}")
    print(f"SD of a run {reference['sd_of_a_run']}; reduced chi-square {chi_square:.2f}")


if __name__ == "__main__":
    main()
