import json
import signal
import threading

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from nkoray import InputError
from nkoray.methods.papers.kriging.public import Kriging
from nkoray.processes.signals import last_signal
from nkoray.store.stored import load_study
from tests.support.cluster import is_alive, wait_for
from tests.support.studies import SPACE, Scripted, bowl, converging_bowl, decided, records, start_script


@pytest.mark.pinned
def test_a_killed_study_resumes_to_the_undisturbed_answer(optimize, tmp_path):
    options = {"method": "auto", "budget": 36, "workers": 0, "tracking": False}
    script = f"nkoray.optimize(Scripted('.', {{29: 'die'}}), SPACE, out='study', **{options})"
    with start_script(tmp_path, script) as process:
        assert process.wait() == -signal.SIGKILL
    assert len(records(tmp_path / "study", "increment")) == 29
    unfinished = load_study(tmp_path / "study").result
    assert (unfinished.increments, unfinished.stop_reason, unfinished.provisional) == (29, None, True)

    simulator = Scripted(tmp_path)
    resumed = optimize(simulator, **options)
    undisturbed = optimize(out="other", **options)
    assert simulator.calls == 37
    assert (resumed.params, resumed.value, resumed.sd) == (
        undisturbed.params,
        undisturbed.value,
        undisturbed.sd,
    )
    assert_frame_equal(decided(resumed.history), decided(undisturbed.history), check_exact=True)
    [program] = simulator.programs
    wait_for(lambda: not is_alive(program), "the killed simulator's program to end")


def test_ctrl_c_gives_the_answer_so_far_and_restores_the_handlers(optimize, tmp_path):
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    result = optimize(Scripted(tmp_path, {12: "interrupt"}))
    assert (result.stop_reason, result.increments, result.failures) == ("interrupted", 12, 0)
    assert result.provisional and result.params and last_signal() == signal.SIGINT
    assert json.loads((result.folder / "result.json").read_text()) == result.to_dict()
    assert load_study(result.folder).result == result
    assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == handlers

    assert optimize(Scripted(tmp_path)).stop_reason == "budget"
    assert last_signal() is None


def test_a_larger_budget_extends_and_the_same_one_changes_nothing(optimize, tmp_path):
    simulator = Scripted(tmp_path)
    first = optimize(simulator)
    journal = (first.folder / "journal.jsonl").read_bytes()
    (first.folder / "history.csv").unlink()
    assert optimize(simulator, workers=2) == first
    assert (first.folder / "journal.jsonl").read_bytes() == journal
    assert len(pd.read_csv(first.folder / "history.csv")) == simulator.calls == 30

    extended = optimize(simulator, budget=45)
    assert extended.increments == simulator.calls == 45
    assert_frame_equal(extended.history.head(30), first.history)
    assert load_study(first.folder).header["budget"] == 45
    assert optimize(simulator, budget=20).increments == simulator.calls == 45


def test_chains_cut_short_keep_their_estimates_and_no_stream_is_used_again(optimize):
    options = {"method": {"name": "eqi", "initial_points": 4, "initial_increments": 3}}
    first = optimize(converging_bowl, budget=20, **options).history
    both = optimize(converging_bowl, budget=40, **options).history
    later = both.tail(20)
    assert set(later.point) & set(first.point)
    assert not set(later.chain) & set(first.chain)
    assert both.value.is_unique


def test_resuming_ten_thousand_increments_calls_no_simulator_and_fits_no_model(optimize, monkeypatch):
    calls = []

    def simulator(params, rng):
        calls.append(1)
        return bowl(params, rng)

    method = {"name": "eqi", "allocation": "constant", "initial_increments": 400, "increments": 200}
    first = optimize(simulator, budget=10_000, method=method)
    fits, fit = [], Kriging.fit
    monkeypatch.setattr(Kriging, "fit", lambda *a, **k: fits.append(1) or fit(*a, **k))
    assert optimize(simulator, budget=10_000, method=method) == first
    assert len(calls) == 10_000
    assert len(fits) <= 1  # For the answer.


CHANGES = [
    ({"space": SPACE | {"y": (0.0, 2.0)}}, "space.y.high was 1.0 and is now 2.0"),
    ({"space": {"y": (0.0, 1.0), "x": (0.0, 1.0)}}, "in the order x, y"),
    ({"simulator": converging_bowl}, 'simulator.python was "bowl" and is now "converging_bowl"'),
    ({"direction": "maximize"}, 'direction was "minimize" and is now "maximize"'),
    ({"seed": 1}, "seed was 0 and is now 1"),
    ({"method": "lhs"}, 'method was "random" and is now "lhs"'),
    ({"noise_variance": 0.5}, "noise_variance was not given and is now 0.5"),
    ({"variance_law": lambda t: 1 / t}, "variance_law gave other variances"),
    ({"data": pd.DataFrame({"x": [0.5], "y": [0.5], "value": [1.0]})}, "data held other results"),
]


@pytest.mark.parametrize(("change", "named"), CHANGES, ids=[next(iter(change)) for change, _ in CHANGES])
def test_another_study_in_the_folder_is_refused_with_the_difference_named(optimize, change, named):
    folder = optimize(budget=5).folder
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    with pytest.raises(InputError) as refusal:
        optimize(**change)
    assert named in str(refusal.value)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


class Shifted:
    def __init__(self, shift):
        self.shift, self.calls = shift, 0

    def __call__(self, params, rng):
        self.calls += 1
        return bowl(params, rng) + self.shift


def enclosing(shift):
    return lambda params, rng: bowl(params, rng) + shift


@pytest.mark.parametrize("build", [Shifted, enclosing, lambda shift: Shifted(shift).__call__])
def test_a_resume_warns_of_a_value_that_has_changed_but_not_of_running_state(optimize, caplog, build):
    simulator = build(0.12345)
    optimize(simulator, budget=5)
    folder = optimize(simulator, budget=6).folder
    assert "has changed" not in caplog.text
    assert "0.12345" not in json.dumps(records(folder, "start"))  # it might have been a password
    assert optimize(build(0.5), budget=7).increments == 7
    assert "The simulator's `shift` has changed" in caplog.text


def test_a_finished_study_keeps_the_answer_that_it_gave(optimize):
    class Fickle:
        def __init__(self, choice):
            self.choice = choice

        def propose(self, study):
            return study.sample()

        def answer(self, study):
            return study.measured[self.choice].params

    first = optimize(method=Fickle(0))
    assert optimize(method=Fickle(1)) == first
    assert json.loads((first.folder / "result.json").read_text()) == first.to_dict()


def test_earlier_results_are_free_and_stay_in_the_journal(optimize):
    earlier = optimize(out="earlier")
    seeded = optimize(budget=3, method="aei", data=earlier.folder / "history.csv", seed=1)
    assert seeded.increments == 3
    (earlier.folder / "history.csv").unlink()
    assert optimize(budget=4, method="aei", seed=1).increments == 4
    assert load_study(seeded.folder).optimizer.study.observations.time.sum() == 34


def test_a_stored_study_keeps_its_variance_law(optimize):
    options = {"method": {"name": "eqi", "initial_increments": 19, "initial_points": 4}, "budget": 80}
    result = optimize(variance_law=lambda t: 0.01 / t**0.5, **options)
    recomputed = load_study(result.folder).optimizer.result()
    assert (recomputed.value, recomputed.sd) == pytest.approx((result.value, result.sd), rel=1e-6)


def test_a_study_runs_outside_the_main_thread(optimize):
    results = []
    thread = threading.Thread(target=lambda: results.append(optimize()))
    thread.start()
    thread.join()
    assert results[0].increments == 30
