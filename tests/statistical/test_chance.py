from contextlib import suppress

import numpy as np
import pytest

from tests.support.chance import assert_covers, assert_usually


@pytest.mark.parametrize(
    ("check", "right", "wrong"), [(assert_usually, 0.9, 0.35), (assert_covers, 0.95, 0.7)]
)
def test_a_right_program_passes_and_a_wrong_one_fails(check, right, wrong, seed_set):
    rng = np.random.default_rng(seed_set)

    def passes(share):
        with suppress(AssertionError):
            check(lambda _: rng.random() < share)
            return True
        return False

    assert all(passes(right) for _ in range(1000))
    assert sum(passes(wrong) for _ in range(1000)) < 30
