"""Tables of a made-up record, whose answers are known."""

import numpy as np
import pytest

from nkoray.config.document import Document
from nkoray.config.grid import read_grid
from nkoray.grids.tables import all_tables
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.results import GridResults

CONFIG = {
    "problems": ["branin", "criticality"],
    "methods": ["AEI", "RI", "MQ10"],
    "budget": 10,
    "kernel": ["gaussian", "matern32"],
    "repeats": 9,
}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """Values rise with the method's place, with Matérn, and far more with the repeat. RI lacks the last."""
    plan, record = read_grid(Document(CONFIG)).plan, GridRecord(tmp_path_factory.mktemp("grid"))
    rows = []
    for study in plan.studies():
        value = 10 * study.repeat + plan.methods.index(study.method) + 0.5 * (study.kernel == "matern32")
        outcome = {"true_value": value, "regret": value, "low": 0, "high": 25, "gap_closed": 0.5}
        if (study.method, study.repeat) != ("RI", 8):
            identity = {"study": study.id, "seed": 0, "status": "finished", "seconds": 1}
            rows.append(identity | outcome | {"s99": [4, 8, *[None] * 7][study.repeat]})
    record.append(rows)
    return all_tables(GridResults.read(plan, record))


def test_ranks_are_paired_and_follow_the_direction(tables):
    assert tables["ranks"].average_rank.tolist() == [1, 2, 3] * 2 + [3, 2, 1] * 2
    assert tables["friedman"][["blocks", "statistic"]].values.tolist() == [[8, 16]] * 4
    assert tables["overall_ranks"].average_rank.tolist() == [2, 2, 2]
    assert tables["overall_friedman"].values.tolist() == [[16, 0, 1]]


def test_pairs_are_corrected_within_their_setting(tables):
    pair = tables["pairs"].iloc[0]
    assert (pair.problem, pair["first"], pair["second"], pair.wins) == ("branin", "AEI", "RI", 8)
    assert (pair.p, pair.p_holm) == pytest.approx((2 / 2**8, 3 * 2 / 2**8))


def test_a_factor_is_compared_with_all_else_held(tables):
    pairs = tables["kernel_pairs"]
    assert set(zip(pairs["first"], pairs["second"], strict=True)) == {("gaussian", "matern32")}
    assert pairs[["wins", "defeats"]].values.tolist() == [[9, 0], [8, 0], [9, 0], [0, 9], [0, 8], [0, 9]]
    assert "initial_points_pairs" not in tables


def test_the_summary(tables):
    row = tables["summary"].iloc[0]
    assert (row.studies, row.regret_q1, row.regret_median, row.regret_q3) == (9, 20, 40, 60)
    assert (row.success_rate, row.s99_mean, row.s99_sd) == pytest.approx((2 / 9, 6, np.sqrt(8)))
    assert row.interval_coverage == pytest.approx(3 / 9)
