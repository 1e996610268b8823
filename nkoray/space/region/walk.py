"""Spread places evenly over a region by a random walk, where drawing and rejecting would take too long.

A walker's move is a share of the difference between two others (ter Braak 2006). So moves take the region's own
size and shape, however thin, keep linear equalities, and can leap between its separate parts.
"""

import numpy as np

from nkoray.space.constraints import System
from nkoray.space.region.projection import ON_AN_EQUALITY, project, settle

WALKERS = 512


def spread_out(system: System, found: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Walkers that fill the region, given any places in it."""
    walkers = found[rng.integers(len(found), size=WALKERS)]
    dimension = int(system.involved.sum())
    for _ in range(8 if len(found) < WALKERS / 8 else 0):
        _move(system, walkers, settle(system, np.clip(_jittered(system, walkers, rng), 0, 1)))
    # Places found by projection sit in corners, from which few moves lead anywhere.
    for _ in range(2 + 2 * dimension.bit_length()):
        others = walkers[rng.permutation(WALKERS)]
        _move(system, walkers, walkers + rng.uniform(0, 0.5, (WALKERS, 1)) * (others - walkers))
    for _ in range(16):  # differences cannot leave a line or a plane in which all the walkers lie
        _move(system, walkers, _jittered(system, walkers, rng))
    return walk(system, walkers, walkers, min(60 + 25 * dimension, 600), rng)


def walk(
    system: System, walkers: np.ndarray, guides: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Move `walkers` in place, by differences between `guides`."""
    box, involved = system.box, system.involved
    count, shortest = len(walkers), 0.5 / max(int(involved.sum()), 2)
    for _ in range(steps):
        first, second = guides[rng.integers(len(guides), size=(2, count))]
        share = np.minimum(1.3 * shortest ** rng.random((count, 1)), 1.0)
        blur = (
            (rng.random(walkers.shape) - 0.5) / box.counts * (share < 1)
        )  # rounds a part of a step by chance
        _move(system, walkers, walkers + (share * (first - second) + blur) * involved)
    walkers[:, ~involved] = box.snap(rng.random(walkers.shape))[:, ~involved]
    return walkers


def _jittered(system: System, walkers: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    cells = (rng.random(walkers.shape) < 0.3) / system.box.counts
    reach = 0.5 * 1e-8 ** rng.random((len(walkers), 1)) ** 2 + cells
    return walkers + reach * rng.normal(size=walkers.shape) * system.involved


def _move(system: System, walkers: np.ndarray, tried: np.ndarray) -> None:
    """Make the moves that stay in the region."""
    rows = np.flatnonzero(((tried >= 0) & (tried <= 1)).all(axis=1))
    tried, real = system.box.snap(tried[rows]), system.named & system.box.continuous
    # Rounding and logarithmic scales lead off an equality, which the real parameters must then restore.
    if real.any() and system.equal.any():
        off = (np.abs(system.margins(tried)[:, system.equal]) > ON_AN_EQUALITY).any(axis=1)
        tried[off] = project(system, tried[off], real, steps=5)
    allowed = system.allows(tried)
    walkers[rows[allowed]] = tried[allowed]
