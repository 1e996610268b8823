import numpy as np
import pytest

from nkoray.problems import PROBLEMS, criticality
from nkoray.problems.transport import converge

CRITICALITY = PROBLEMS["criticality"]


def test_the_reported_variance_is_the_spread_of_independent_chains(seed_set):
    """Both bounds are 4.2 standard errors."""
    lattice = criticality.lattice(CRITICALITY.optimum)
    chains = [
        converge(lattice, rng, neutrons=100, generations=3, inactive=2)
        for rng in np.random.default_rng(seed_set).spawn(200)
    ]
    for _ in range(2):
        k, variance = np.array([next(chain) for chain in chains]).T
        assert k.std(ddof=1) / np.sqrt(variance.mean()) == pytest.approx(1, abs=0.21)
        assert abs(k.mean() - CRITICALITY.minimum) < 4.2 * np.sqrt(variance.mean() / len(k))
