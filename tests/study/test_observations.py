import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nkoray import InputError, Kriging
from nkoray.study import Observations, VarianceLaw


def observations(law=None):
    made = Observations(VarianceLaw(law))
    made.grow(3)
    return made


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(st.floats(-10, 10), min_size=2, max_size=30), st.sampled_from([0.0, 1e9]))
def test_replicates_keep_their_mean_count_and_spread(values, offset):
    seen = observations()
    for value in values:
        seen.add(1, value + offset)
    merged = seen.merged()
    assert (merged.points, merged.weight, merged.dof) == ([1], len(values), len(values) - 1)
    assert merged.mean - offset == pytest.approx(np.mean(values), abs=1e-5)
    assert merged.squares == pytest.approx(len(values) * np.var(values), abs=1e-3)


def test_the_equivalent_observation_gives_the_model_of_its_parts():
    seen = observations()
    seen.add(0, 1.0, 0.1)
    seen.add(0, 3.0, 0.3)
    seen.add(1, 0.0, 0.2)
    merged, fixed = seen.merged(), {"ranges": 0.5, "variance": 2.0}
    assert (merged.mean[0], merged.reported[0]) == pytest.approx((1.5, 0.075))
    whole = Kriging.fit([0, 0, 1], [1, 3, 0], [0.1, 0.3, 0.2], **fixed)
    np.testing.assert_allclose(
        Kriging.fit([0, 1], merged.mean, merged.reported, **fixed).predict([0.4]), whole.predict([0.4])
    )


def test_a_chain_replaces_its_estimate_and_chains_merge_by_time():
    seen = observations()
    for estimate in (50.0, 7.0, 2.0):
        seen.add(0, estimate, chain=10)
    seen.add(0, 6.0, chain=11)
    assert (seen.merged().mean, seen.time[0], seen.mean(0)) == pytest.approx((3.0, 4, 3.0))


def test_chains_merged_by_time_have_the_variance_of_that_weighted_mean():
    seen = observations()
    seen.add(0, 2.0, 0.4, chain=0, time=3)
    seen.add(0, 6.0, 0.8, chain=1)
    merged = seen.merged(worthwhile=np.inf)
    assert (merged.mean[0], merged.reported[0]) == pytest.approx((3.0, 0.75**2 * 0.4 + 0.25**2 * 0.8))


def test_a_running_mean_tells_the_noise_as_its_terms_would():
    terms, seen = np.random.default_rng(0).normal(size=12), observations()
    for estimate in np.cumsum(terms) / np.arange(1, 13):
        seen.add(0, estimate, chain=0)
    assert seen.merged().squares / seen.merged().dof == pytest.approx(np.var(terms, ddof=1))


def test_a_reported_zero_is_not_taken_as_exact():
    seen = observations()
    seen.add(0, 1.0, 0.0)
    seen.add(1, 1.0, 0.0)
    seen.add(1, 3.0, 0.5)
    assert np.isnan(seen.merged().reported[0])
    assert (seen.merged().mean[1], seen.merged().reported[1]) == (2.0, 0.25)


@pytest.mark.parametrize("law", [2, lambda t: 0.1 / t**2])
def test_a_law_weighs_long_chains_and_the_time_still_to_come(law):
    seen = observations(law)
    for _ in range(3):
        seen.add(0, 0.0, chain=0)
    seen.add(0, 10.0, chain=1)
    assert seen.merged().mean == pytest.approx(1.0)
    assert seen.law.gain(np.array([0, 3]), 2) == pytest.approx([4, 16])


def test_a_law_that_rises_is_refused():
    with pytest.raises(InputError, match="must fall"):
        VarianceLaw(lambda t: 0.1 * t)
