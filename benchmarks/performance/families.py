"""Shifted and rotated functions of many families, on which the default method is developed.

Each instance is drawn from its seed and scaled to an SD of 1 over the unit cube.
"""

import numpy as np
from scipy.stats import special_ortho_group


def _bowl(size, rng):
    weights = 10 ** rng.uniform(-0.7, 0.7, size)
    return lambda u: (weights * u**2).sum(axis=1)


def _skewed_bowl(size, rng):
    slopes = rng.choice([-1, 1], size) * rng.uniform(1.5, 5, size)
    return lambda u: (np.exp(slopes * u) - slopes * u - 1).sum(axis=1)


def _cone(size, rng):
    weights = 10 ** rng.uniform(-0.5, 0.5, size)
    return lambda u: np.sqrt((weights * u**2).sum(axis=1))


def _valley(size, rng):
    return lambda u: (25 * (u[:, 1:] - 2 * u[:, :-1] ** 2) ** 2 + u[:, :-1] ** 2).sum(axis=1)


def _ripples(size, rng):
    frequency = rng.uniform(10, 16)
    return lambda u: (u**2 + 0.06 * (1 - np.cos(frequency * u))).sum(axis=1)


def _wells(size, rng):
    centres = np.vstack([np.zeros(size), rng.uniform(-0.5, 0.5, (5, size))])
    depths = np.append(1.0, rng.uniform(0.4, 0.85, 5))
    widths = rng.uniform(0.08, 0.2, (6, size)) * size**0.5
    return lambda u: (
        1 - (depths * np.exp(-0.5 * (((u[:, None] - centres) / widths) ** 2).sum(axis=2))).max(axis=1)
    )


def _funnel(size, rng):
    bumpy = _ripples(size, rng)
    return lambda u: np.log1p(bumpy(u) / (0.02 * size))


def _few_matter(size, rng):
    inner = _wells(2, rng)
    return lambda u: inner(u[:, :2]) + 0.1 * (u[:, 2:] ** 2).sum(axis=1)


FAMILIES = {
    "bowl": _bowl,
    "skewed_bowl": _skewed_bowl,
    "cone": _cone,
    "valley": _valley,
    "ripples": _ripples,
    "wells": _wells,
    "funnel": _funnel,
    "few_matter": _few_matter,
}


def instance(family, dimension, seed):
    """A function of rows in the unit cube, with the minimum 0. One coordinate in six has its best at a bound."""
    rng = np.random.default_rng([seed, dimension, list(FAMILIES).index(family)])
    optimum = np.clip(rng.uniform(-0.1, 1.1, dimension), 0, 1)
    turned = dimension > 1 and family != "few_matter" and rng.random() < 0.6
    rotation = special_ortho_group.rvs(dimension, random_state=rng) if turned else np.eye(dimension)
    shape = FAMILIES[family](dimension, rng)
    scale = shape((rng.random((2000, dimension)) - optimum) @ rotation).std()
    return lambda x: shape((np.atleast_2d(x) - optimum) @ rotation) / scale
