"""The claims of `Designs`, on the problems of its benchmark."""

import numpy as np
import pytest

from benchmarks.compare.selection import DELTA, NOISES, all_hold, draw, kn_runs, select
from tests.support.chance import assert_covers, usually


@pytest.mark.parametrize("noise", NOISES)
def test_all_bounds_hold_together_though_good_results_arrive_first(noise):
    def holds(seed):
        means, tolerance, results = draw(np.array([1.01, 0, 2, 4]), noise, 0.5, np.random.default_rng(seed))
        result = select(results, workers=100, tolerance=tolerance)
        return all_hold(result, means) and (result.design, result.stop_reason) == ("1", "converged")

    assert_covers(holds)


@usually
def test_common_streams_make_it_far_cheaper_than_kn_is_without(seed):
    apart, together = (
        draw(np.arange(10), "normal", each, np.random.default_rng(seed))[2] for each in (0, 0.8)
    )
    assert select(together, tolerance=DELTA).increments < kn_runs(apart) / 2


@usually
def test_two_designs_get_nearly_the_paired_t_interval(seed):
    results = draw(np.array([3, 0]), "normal", 0.5, np.random.default_rng(seed))[2]
    low, high = select(results, budget=200, baseline="0").gain.interval
    assert 1 < (high - low) / (2 * 1.984 * np.diff(results[:, :100], axis=0).std(ddof=1) / 10) < 1.3
