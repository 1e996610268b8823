from nkoray.store.records import RecordReader
from nkoray.store.stored import load_study
from tests.support.studies import Scripted, records


def clock_of(*journal):
    reader = RecordReader()
    for record in journal:
        reader.take_in(record)
    return reader.clock


def start(time, budget=50, **more):
    return {"kind": "start", "time": time, "budget": budget, **more}


def increment(ended):
    return {"kind": "increment", "id": 0, "value": 1.0, "replica": 0, "started": ended, "ended": ended}


def test_only_the_time_in_runs_counts_and_a_killed_run_ends_at_its_last_record():
    clock = clock_of(
        start(100),
        {"kind": "stop", "reason": "budget", "time": 110, "spent": 5},
        {"kind": "tracking", "time": 400, "run_id": "1"},
        start(500),
        increment(507),
        start(901, began=900),
    )
    assert clock.runs == [(100, 110), (500, 507), (900, 901)]
    assert (clock.seconds, clock.seconds_at(905)) == (18, 22)


def test_a_replica_whose_clock_is_ahead_takes_nothing_from_a_time_budget():
    pace = {"kind": "pace", "time": 20, "budget": 70, "closing": None, "over": False}
    clock = clock_of(start(0, time_budget=60), pace, increment(3600))
    assert (clock.seconds, clock.budget, clock.time_budget) == (20, 70, 60)


def test_an_older_journal_with_a_lowered_budget_shows_what_was_spent():
    assert (
        clock_of(
            start(0, 220), {"kind": "stop", "reason": "budget", "time": 1, "spent": 220}, start(2, 150)
        ).budget
        == 220
    )


def test_a_smaller_budget_leaves_a_finished_study_as_it_is(optimize):
    first, journal = optimize(budget=22), records("study")
    assert optimize(budget=15) == first and records("study") == journal
    assert load_study("study").header["budget"] == 22


def test_a_smaller_budget_ends_a_paused_study_at_what_it_has_spent(optimize, tmp_path):
    simulator = Scripted(tmp_path, {20: "interrupt"})
    optimize(simulator, budget=40)
    assert optimize(simulator, budget=15).stop_reason == "budget"
    assert records("study", "start")[-1]["budget"] == load_study("study").header["budget"] == 20
