"""A quick form of the benchmark of claims: drawn studies, over all combinations of features."""

import pytest
from scipy.stats import binom

from benchmarks.goals.claims import run_study
from benchmarks.goals.drawn.scoring import LIMITS
from tests.support.chance import FALSE_ALARM

STUDIES = 60


@pytest.mark.parametrize("first", [0, STUDIES])
def test_no_kind_of_claim_is_wrong_more_often_than_it_may_be(first, seed_set):
    rows = [run_study(10**6 + 2 * STUDIES * seed_set + first + seed) for seed in range(STUDIES)]
    assert [row["error"] for row in rows if row["error"]] == []
    for kind, limit in LIMITS.items():
        shares = [tally["wrong"] / tally["made"] for row in rows if (tally := row["claims"].get(kind))]
        assert binom.sf(int(sum(shares)) - 1, len(shares), limit) > 10 * FALSE_ALARM, kind
    # Silence is no cure.
    assert sum("requirement confirmed" in row["claims"] for row in rows) >= 8
