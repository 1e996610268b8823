import numpy as np
import pytest

from nkoray.inference.spikes import spikes_near
from nkoray.study import Merged

X = np.random.default_rng(0).random((150, 2))
MIDDLE = np.argmin(np.linalg.norm(X - 0.5, axis=1))


def spikes(y):
    y, ones = y + np.random.default_rng(1).normal(0, 0.05, len(y)), np.ones(len(y))
    return spikes_near(
        np.zeros(2), X, Merged(np.arange(len(y)), y, ones, np.nan * ones, 0 * ones, 0 * ones, y, y), 0.05
    )


@pytest.mark.parametrize(("size", "expected"), [(10, (0, 10)), (-10, (10, 0))])
def test_one_result_far_from_all_around_it_is_a_spike(size, expected):
    assert spikes(X.sum(axis=1) + size * (np.arange(len(X)) == MIDDLE)) == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize(
    "y", [100.0 * (X[:, 0] > 0.6), 10 ** (6 * X[:, 1]), np.abs(X - 0.5).sum(axis=1) * 1e3]
)
def test_a_cliff_many_decades_and_a_kink_are_not(y):
    assert spikes(y) == (0, 0)
