"""Spread places evenly over a region by a random walk, where drawing and rejecting would take too long.

A walker's move is a share of the difference between two others (ter Braak 2006). So moves take the region's own
size and shape, however thin, keep linear equalities, and can leap between its separate parts.
"""

import numpy as np

from nkoray.space.constraints import System
from nkoray.space.region.projection import project, settle

WALKERS = 512


def spread_out(system: System, found: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Walkers that fill the region, given any places in it."""
    walkers = found[rng.integers(len(found), size=WALKERS)]
    for _ in range(4):  # places found by projection sit in corners, from which few moves lead anywhere
        others = walkers[rng.permutation(WALKERS)]
        _accept(
            system, walkers, settle(system, walkers + rng.uniform(0, 0.5, (WALKERS, 1)) * (others - walkers))
        )
    for _ in range(12):  # differences cannot leave the line or plane in which all the walkers lie
        reach = 0.5 * 1e-6 ** rng.random((WALKERS, 1)) ** 2 + system.box.cell * (
            rng.random(walkers.shape) < 0.3
        )
        _accept(
            system, walkers, settle(system, np.clip(walkers + reach * rng.normal(size=walkers.shape), 0, 1))
        )
    return walk(system, walkers, walkers, min(60 + 30 * int(system.involved.sum()), 700), rng)


def walk(
    system: System, walkers: np.ndarray, guides: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Move `walkers` in place, by differences between `guides`. A move that leaves the region is not made."""
    box, involved = system.box, system.involved
    count, shortest = len(walkers), 0.5 / max(int(involved.sum()), 2)
    real = system.named & box.continuous
    # Rounding and logarithmic scales lead off an equality, which the real parameters must then restore.
    on_equalities = real.any() and system.equal.any()
    for _ in range(steps):
        first, second = guides[rng.integers(len(guides), size=(2, count))]
        share = np.minimum(1.3 * shortest ** rng.random((count, 1)), 1.0)
        blur = (rng.random(walkers.shape) - 0.5) / box.counts * (share < 1) * 1.2
        tried = walkers + (share * (first - second) + blur) * involved
        rows = np.flatnonzero(((tried >= 0) & (tried <= 1)).all(axis=1))
        tried = box.snap(tried[rows])
        if on_equalities:
            off = ~system.judge(tried)[0][:, system.equal].all(axis=1)
            tried[off] = project(system, tried[off], real, steps=5)
        allowed = system.allows(tried)
        walkers[rows[allowed]] = tried[allowed]
    walkers[:, ~involved] = box.snap(rng.random(walkers.shape))[:, ~involved]
    return walkers


def _accept(system: System, walkers: np.ndarray, tried: np.ndarray) -> None:
    allowed = system.allows(tried)
    walkers[allowed] = tried[allowed]
