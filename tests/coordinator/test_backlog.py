from nkoray import Increment
from nkoray.cluster.pool import Slot
from nkoray.coordinator.backlog import Backlog
from nkoray.coordinator.batching import Timings


def backlog_at(*points):
    backlog = Backlog()
    for number, point in enumerate(points):
        backlog.add(Increment(number, point, {}))
    return backlog


def test_a_replica_continues_its_chain_then_opens_a_point_then_joins_another():
    backlog, a, b = backlog_at(7, 7, 7, 7, 8, 8, 9), Slot(0), Slot(1)
    assert [backlog.take_for_chains(slot).point for slot in (a, b, b, a, b, b)] == [7, 8, 8, 7, 9, 7]


def test_the_free_replica_that_holds_the_chain_is_chosen():
    backlog, a, b = backlog_at(7, 7), Slot(0), Slot(1)
    backlog.take_first(b)
    assert backlog.best_slot([a, b]) is b


def test_increments_put_back_go_first_and_in_order():
    backlog, slot = backlog_at(7, 8, 7, 9), Slot(0)
    backlog.put_back(reversed([backlog.take_first(slot) for _ in range(3)]))
    assert [backlog.take_first(slot).id for _ in range(4)] == [0, 1, 2, 3]


def test_only_quick_increments_are_batched_and_only_short_ones_queued():
    def pace_of(seconds):
        timings = Timings()
        timings.note_increment(seconds)
        timings.note_turnaround(0.02)
        return timings.batch_size, timings.worth_queueing

    assert [pace_of(seconds) for seconds in (0.001, 0.2, 60)] == [(20, True), (1, True), (1, False)]
