import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from nkoray.space.design import maximin_design


def smallest_distances_of_random_designs(size, dimension):
    return [pdist(qmc.LatinHypercube(dimension, seed=seed).random(size)).min() for seed in range(100)]


@pytest.mark.parametrize(("size", "dimension"), [(8, 1), (20, 2), (60, 6)])
def test_a_design_is_latin_and_better_spread_than_random_ones(size, dimension):
    design = maximin_design(size, dimension, 0)
    assert (np.arange(size) == np.sort(np.floor(design * size), axis=0).T).all()
    drawn = smallest_distances_of_random_designs(size, dimension)
    assert pdist(design).min() > np.quantile(drawn, 0.9)


@pytest.mark.parametrize(("size", "dimension"), [(20, 2), (60, 6)])
def test_exchanges_spread_a_design_far_beyond_the_luckiest_draw(size, dimension):
    drawn = smallest_distances_of_random_designs(size, dimension)
    for seed in range(3):
        assert pdist(maximin_design(size, dimension, seed)).min() > 1.3 * max(drawn)


def test_seeds_give_different_designs():
    assert not np.array_equal(maximin_design(10, 2, 0), maximin_design(10, 2, 1))
