"""The searcher, called as Tune calls it. test_manual.py runs it in a real Tuner."""

import json
import math
import pickle
import warnings
from collections import deque

import numpy as np
import pytest
from ray import tune
from ray.tune.search import ConcurrencyLimiter, Repeater

import nkoray
from nkoray import InputError
from nkoray.integrations.tune import Searcher

pytestmark = pytest.mark.filterwarnings("error:nkoray")

SPACE = {"x": tune.uniform(0, 1), "y": tune.uniform(0, 1)}


def bowl(config, number):
    noise = np.random.default_rng(number).normal(0, 0.02)
    return {"loss": (config["x"] - 0.3) ** 2 + (config["y"] - 0.6) ** 2 + noise}


def started(budget, space=SPACE, mode="min", num_samples=-1, **options):
    searcher = Searcher(budget, **options)
    assert searcher.set_search_properties("loss", mode, space, num_samples=num_samples)
    return searcher


def drive(searcher, trainable=bowl, numbers=range(1000), at_once=1):
    configs, running, numbers = [], deque(), deque(numbers)
    while True:
        config = numbers and len(running) < at_once and searcher.suggest(str(numbers[0]))
        if config and config != Searcher.FINISHED:
            configs.append(config)
            running.append((config, numbers.popleft()))
        elif running:
            config, number = running.popleft()
            searcher.on_trial_complete(str(number), trainable(config, number))
        else:
            assert config is not None, "it waits, and nothing is running"
            return configs


@pytest.mark.parametrize("at_once", [1, 4])
def test_it_makes_the_very_decisions_of_ask_and_tell(at_once):
    optimizer, running = nkoray.Optimizer({"x": (0, 1), "y": (0, 1)}, 40, objective="loss", seed=3), deque()
    while not optimizer.done:
        if len(running) < at_once and (increment := optimizer.ask()):
            running.append(increment)
        else:
            increment = running.popleft()
            optimizer.tell(increment, bowl(increment.params, increment.id))
    drive(searcher := started(40, seed=3), at_once=at_once)
    result = searcher.result()
    assert result == optimizer.result() and result.history.drop(columns="trial").equals(
        optimizer.result().history
    )


@pytest.mark.parametrize(
    "domain",
    [
        *(tune.randint(2, 6), tune.randint(4, 5), tune.lograndint(1, 6), tune.qrandint(3, 21, 5)),
        *(tune.qrandint(0, 4, 1), tune.qlograndint(2, 8, 2), tune.quniform(-0.2, 0.3, 0.1)),
        *(tune.qloguniform(0.1, 0.5, 0.1), tune.uniform(2, 2), tune.choice([0, False, None, "a", 0])),
    ],
)
def test_a_finite_domain_has_the_values_that_tune_draws(domain):
    def kinds(values):
        return {(type(each), round(each, 9) if type(each) is float else each) for each in values}

    searcher = started(40, {"v": domain}, noise_variance=0)
    found = [config["v"] for config in drive(searcher, lambda config, number: {"loss": -number})]
    rng = np.random.default_rng(0)
    assert kinds(found) == kinds(domain.sample(random_state=rng) for _ in range(300))


def test_nested_spaces_constants_and_choices_of_anything(tmp_path):
    space = {
        "net": {
            "layers": [tune.randint(1, 4), 8],
            "shape": (1, tune.choice([[2], {"a": 3}, len])),
            "empty": {},
        },
        "solver": tune.choice([{"name": "sgd", "rate": tune.loguniform(1e-6, 1)}, {"name": "exact"}]),
        "data": np.arange(3),
    }

    def trainable(config, number):
        assert (
            config["net"]["layers"][1] == 8
            and config["data"] is space["data"]
            and config["net"]["empty"] == {}
        )
        solver = abs(math.log10(config["solver"].get("rate", 1)) + 4)
        return {"loss": solver + 3 * (config["net"]["shape"] != (1, len))}

    first = {"solver": {"name": "sgd", "rate": 0.5}, "net": {"shape": (1, {"a": 3})}, "net/layers/0": 2}
    searcher = Searcher(40, space=space, metric="loss", mode="min", points_to_evaluate=[first])
    config = drive(searcher, trainable)[0]
    assert (config["solver"], config["net"]["shape"], config["net"]["layers"]) == (
        first["solver"],
        (1, {"a": 3}),
        [2, 8],
    )
    result = searcher.result()
    assert result.params["net/shape/1"] == "choice 2" and 1e-5 < result.params["solver/0/rate"] < 1e-3
    assert (result.history["solver/0/rate"].isna() == (result.history.solver != "choice 0")).all()
    searcher.save(tmp_path / "saved")
    (reader := Searcher(40)).restore(tmp_path / "saved")
    assert reader.result() == result


def test_a_normal_domain_is_bounded_with_a_warning():
    with pytest.warns(UserWarning, match="is normal.* from -5 to 7"):
        configs = drive(started(8, {"z": tune.qrandn(1, 2, 2)}), lambda config, _: {"loss": config["z"]})
    assert {config["z"] for config in configs} <= set(range(-4, 7, 2))


def test_maximizing_under_constraints_with_other_metrics_estimated():
    def trainable(config, number):
        return {
            "loss": config["x"] + config["y"],
            "eval/load": config["x"],
            "half": config["y"] / 2,
            "pid": 1,
            "log": "ok",
        }

    searcher = started(25, mode="max", constraints=["`eval/load` <= 0.5", "y <= x"])
    assert all(config["y"] <= config["x"] + 1e-12 for config in drive(searcher, trainable))
    result = searcher.result()
    assert 0.9 < result.value <= 1 and result.feasibility == "confirmed"
    assert set(result.outputs) == {"loss", "eval/load", "half"}


def test_several_objectives():
    searcher = Searcher(20, metric=["a", "b", "c"], mode=["min", "max", "obs"])
    searcher.set_search_properties("b", "max", {"x": tune.uniform(0, 1)})
    drive(searcher, lambda config, _: {"a": config["x"], "b": -((config["x"] - 0.5) ** 2), "c": 0})
    assert len(front := searcher.result().front) > 5 and front.x.max() < 0.55


def test_errors_and_missing_metrics_are_charged_and_cancelled_trials_are_not():
    searcher = started(12)
    configs = [searcher.suggest(name) for name in "abcde"]
    searcher.on_trial_complete("a", {"loss": -9.0}, error=True)
    searcher.on_trial_complete("b", {"loss": math.nan})
    searcher.on_trial_complete("c", {})
    searcher.on_trial_complete("d")
    searcher.on_trial_complete("e", error=True)
    searcher.on_trial_complete("e", {"loss": 0.5})  # resumed
    with pytest.warns(UserWarning, match="leaves out trial z"):
        searcher.on_trial_complete("z", {"loss": 0.0})
    assert len(drive(searcher)) == 8 and len(configs) == 5
    assert list(searcher.result().history.dropna(subset="error").trial) == ["a", "b", "c"]


def test_a_trial_is_partial_if_tune_ends_it_before_the_longest():
    warnings.filterwarnings("ignore", "nkoray: Trials that were pruned")
    searcher = started(9, num_samples=9)
    endings = [(1, "stopped"), (4, "stopped"), (2, "returned"), (2, "paused"), (4, "paused")]
    for name, (length, ending) in zip("abcde", endings, strict=True):
        searcher.suggest(name)
        reports = [{"loss": 1 / step, "training_iteration": step} for step in range(1, length + 1)]
        for report in reports[: length - (ending == "stopped")]:
            searcher.on_trial_result(name, report)
        searcher.on_trial_complete(name, None if ending == "paused" else reports[-1] | {"done": True})
    assert len(drive(searcher)) == 4
    result = searcher.result()
    assert result.history.loss[:5].fillna(-1).tolist() == [-1, 0.25, 0.5, -1, 0.25]
    assert any("only a partial result" in note for note in result.notes)


def test_points_to_evaluate_run_first_and_evaluated_ones_are_free():
    points = [{"x": 0.3, "y": 0.6}, {"x": 0.1, "y": 0.7}, {"y": 0.123}]
    searcher = started(6, points_to_evaluate=points, evaluated_rewards=[-5.0])
    searcher.add_evaluated_point({"x": 0.9, "y": 0.9, "other": 1}, None, error=True)
    searcher.add_evaluated_point({"x": 7, "y": 0.9}, -9.0)
    with pytest.warns(UserWarning, match="leaves out 1 of the trials. In trial added 2, x"):
        configs = drive(searcher, numbers=range(2))
    assert configs[0] == points[1] and configs[1]["y"] == 0.123
    assert searcher.result().params == points[0] and len(drive(searcher, numbers=range(2, 99))) == 4


@pytest.mark.parametrize("num_samples", [8, 50])
def test_the_smaller_of_budget_and_num_samples_is_planned_for(num_samples):
    with pytest.warns(UserWarning, match=f"allows {num_samples} trials"):
        configs = drive(searcher := started(12, num_samples=num_samples))
    assert len(configs) == min(num_samples, 12) and not searcher.result().provisional


@pytest.mark.parametrize(
    ("wrap", "trials"),
    [
        (lambda each: ConcurrencyLimiter(each, 3, batch=True), 12),
        (lambda each: Repeater(each, 2), 24),
        (None, 12),
    ],
)
def test_wrappers_and_more_workers_than_trials(wrap, trials):
    searcher = Searcher(12)
    outer = wrap(searcher) if wrap else searcher
    outer.set_search_properties("loss", "min", SPACE)
    assert len(drive(outer, at_once=50)) == trials and not searcher.result().provisional


def test_a_restored_search_goes_on_as_if_it_had_not_stopped(tmp_path):
    expected = drive(whole := started(24))
    configs = drive(searcher := started(24), numbers=range(14))
    configs.append(searcher.suggest("14"))
    searcher.save(path := tmp_path / "saved")
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["nkoray_searcher"] == 1
    (restored := Searcher(24)).restore(path)
    restored.on_trial_complete("14", bowl(configs[-1], 14))
    assert (
        configs + drive(restored, numbers=range(15, 99)) == expected and restored.result() == whole.result()
    )

    (extended := Searcher(30)).restore(path)  # In a new experiment, the trial that was running never ends.
    extended.set_search_properties("loss", "min", SPACE, num_samples=16)
    assert len(drive(extended, numbers=range(15, 99))) == 16 and not extended.result().provisional


def test_restore_refuses_a_pickle_and_another_search(tmp_path):
    drive(searcher := started(3))
    searcher.save(path := tmp_path / "saved")
    for other, message in [
        (started(3, {"z": tune.uniform(0, 1)}), "has the parameters x, y"),
        (Searcher(3, metric="gain"), "has the metric 'loss'"),
        (Searcher(3, mode="max"), "has the mode 'min'"),
    ]:
        with pytest.raises(InputError, match=message):
            other.restore(path)
    path.write_bytes(pickle.dumps(searcher))
    with pytest.raises(InputError, match="was not saved by nkoray"):
        searcher.restore(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": {"g": tune.grid_search([1, 2])}}, "g: a searcher cannot take grid_search"),
        ({"space": {"f": tune.sample_from(lambda: 1)}}, "f: tune.sample_from cannot be searched"),
        ({"space": {"a/b": SPACE["x"], "a": {"b": SPACE["y"]}}}, "two parameters have the path a/b"),
        ({"space": {"c": 1}}, "nothing to search"),
        ({"mode": None}, "metric or mode is missing"),
        ({"mode": "minimum"}, "Did you mean 'min'"),
        ({"metric": ["a", "b"]}, "Give a mode for each"),
        ({"points_to_evaluate": [{"x": 2}]}, "points_to_evaluate: x: the value must be"),
        ({"points_to_evaluate": [{"xx": 0}]}, "the space has no xx. Did you mean 'x'"),
        ({"points_to_evaluate": [{"x": 1, "y": 1}], "constraints": "x + y <= 1"}, "breaks the constraint"),
        ({"points_to_evaluate": [{"x": 1}], "evaluated_rewards": [1]}, "no valid value for 'y'"),
        ({"evaluated_rewards": [1]}, "longer than points_to_evaluate"),
        ({"constraints": [len]}, "must be texts"),
        ({"constraints": ["loss <= baseline(loss)"]}, "baseline is missing"),
        ({"metric": "quantile(loss, 95)"}, "write 95% as 0.95"),
        ({"constraints": ["latency <= 1"]}, "no parameter or output 'latency'"),
    ],
)
def test_mistakes_are_refused_with_their_cause(options, message):
    with pytest.raises(InputError, match=message):
        drive(Searcher(20, **{"space": SPACE, "metric": "loss", "mode": "min"} | options))


@pytest.mark.parametrize("metric", ["loss", "cvar(loss, 0.5)"])
def test_a_metric_or_a_constraint_may_be_a_measure(metric):
    def trainable(config, number):
        return {
            "loss": config["x"] + np.random.default_rng(number).normal(0, 0.02),
            "done_in": 2 - config["x"],
        }

    searcher = Searcher(
        48, space={"x": SPACE["x"]}, metric=metric, mode="min", constraints="done_in / 2 <= 0.75"
    )
    drive(searcher, trainable, at_once=3)
    result = searcher.result()
    assert result.params["x"] == pytest.approx(0.55, abs=0.1) and not result.failures
    assert result.value == pytest.approx(result.params["x"], abs=0.06)
