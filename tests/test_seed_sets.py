import numpy as np
import pytest

from nkoray.streams import design_rng


def is_shifted():
    return (
        design_rng(0).random() != np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2, 0))).random()
    )


def test_another_set_of_seeds_gives_other_streams(seed_set):
    assert is_shifted() == bool(seed_set)


@pytest.mark.pinned
def test_a_pinned_test_keeps_its_streams(seed_set):
    assert not is_shifted() and not seed_set
