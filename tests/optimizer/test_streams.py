import math

import pytest

from nkoray import Optimizer
from nkoray.optimizer import StudyOptimizer
from tests.support.driving import drive, replay, solve
from tests.support.studies import SPACE, bowl


def test_by_default_the_stream_is_the_id():
    optimizer = Optimizer(SPACE, 10)
    assert all(increment.stream == increment.id for increment in iter(optimizer.ask, None))


@pytest.mark.parametrize("method", ["spo", "eqi", "rss", "lhs"])
def test_the_kth_increment_at_every_point_has_stream_k(method):
    history = solve(bowl, SPACE, 60, method, common_random_numbers=True, workers=3).history
    history = history.sort_values("increment")
    assert history.stream.tolist() == history.groupby("point").cumcount().tolist()


def test_spo_answers_with_the_best_mean():
    result = solve(bowl, SPACE, 60, "spo", common_random_numbers=True)
    assert result.value == pytest.approx(result.history.groupby("point").value.mean().min())


@pytest.mark.parametrize("method", ["auto", "spo"])
def test_a_replay_and_a_lost_increment_keep_their_streams(method):
    def new():
        return StudyOptimizer(
            SPACE, 50, method=method, common_random_numbers=True, start={"x": 0.5, "y": 0.5}
        )

    journal = []
    drive(new(), bowl, stop_after=27, journal=journal)
    resumed = replay(new(), journal)
    resumed.release(resumed.ask())
    assert drive(resumed, bowl).result().history.equals(drive(new(), bowl).result().history)


def test_one_stream_alone_gives_no_interval_and_says_so():
    result = solve(bowl, SPACE, 20, "random", common_random_numbers=True)
    assert result.interval == (-math.inf, math.inf) and "no interval" in result.notes[0]
