"""The examples of docs/integrations.md, and what else that page says of a real Tuner."""

import random
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from ray import tune
from ray.tune.schedulers import ASHAScheduler, HyperBandScheduler

from nkoray.integrations.tune import Searcher

PAGE = Path(__file__).parents[2] / "docs" / "integrations.md"
OPTUNA, *TUNE, LIBENSEMBLE = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)


@pytest.fixture
def ray_for_tune(embedded_ray, monkeypatch):
    monkeypatch.setenv("TUNE_DISABLE_AUTO_CALLBACK_LOGGERS", "1")


@pytest.mark.filterwarnings("error:nkoray")
def test_the_optuna_example():
    exec(OPTUNA, names := {})
    assert not names["result"].provisional


@pytest.mark.slow
def test_the_libensemble_example():
    """In a process of its own, since libEnsemble forks and takes over logging."""
    check = (
        "assert (result.increments, result.confirmed) == (40, True) and abs(result.params['x'] - 0.3) < 0.15"
    )
    subprocess.run([sys.executable, "-c", LIBENSEMBLE + check], check=True, timeout=300)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:nkoray")
def test_the_tune_examples(ray_for_tune):
    exec("\n".join(TUNE), names := {"__name__": "__main__"})
    result, results = names["result"], names["results"]
    costs = {each.metrics["trial_id"]: each.metrics["cost"] for each in results}
    assert dict(zip(result.history.trial, result.history.cost, strict=True)) == costs and len(costs) == 20
    assert not result.provisional and set(result.outputs) == {"cost"}

    later = Searcher(5, metric="cost", mode="min")
    later.add_evaluated_trials(results._experiment_analysis, "cost")
    later.set_search_properties(None, None, names["tuner"]._local_tuner.param_space)
    assert later.result().params["policy"] == "fifo" and later.result().increments == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:nkoray. double comes from")
def test_a_tuner_with_objects_and_a_failure_is_interrupted_and_restored(ray_for_tune, tmp_path):
    def trainable(config):
        assert config["double"] == 2 * config["x"] and config["folder"] == tmp_path
        if config["x"] == 0.5 and not (tmp_path / "mended").exists():
            raise RuntimeError("broken")
        tune.report({"gain": config["pick"](config["x"], 2)})

    class Interrupt(tune.Callback):
        def on_step_end(self, iteration, trials, **info):
            if sum(each.is_finished() for each in trials) >= 2 and not (tmp_path / "mended").exists():
                signal.raise_signal(signal.SIGINT)  # At Ctrl-C, Tune saves the experiment and returns.

    def space():
        double = tune.sample_from(lambda config: 2 * config["x"])
        return {
            "x": tune.uniform(0, 1),
            "pick": tune.choice([min, max]),
            "double": double,
            "folder": tmp_path,
        }

    searcher = Searcher(8, points_to_evaluate=[{"x": 0.2}, {"x": 0.5}])
    options = tune.TuneConfig(
        search_alg=searcher,
        metric="gain",
        mode="max",
        num_samples=8,
        reuse_actors=True,
        max_concurrent_trials=1,
    )
    run = tune.RunConfig(storage_path=tmp_path, name="a", callbacks=[Interrupt()], verbose=0)
    tune.Tuner(trainable, param_space=space(), tune_config=options, run_config=run).fit()
    assert searcher.result().failures == 1 and searcher.result().provisional

    (tmp_path / "mended").touch()
    results = tune.Tuner.restore(
        str(tmp_path / "a"), trainable, param_space=space(), resume_errored=True
    ).fit()
    (reader := Searcher(8)).restore_from_dir(results.experiment_path)
    result = reader.result()
    assert (len(results), result.increments, result.failures, result.provisional) == (8, 8, 1, False)
    assert "it was resumed" in result.history.error[1]  # Tune's ConcurrencyLimiter keeps its result back.
    assert result.params["pick"] == "choice 1" and reader.best_result(results).config["pick"] is max
    assert any("double comes from tune.sample_from" in note for note in result.notes)


@pytest.mark.own_cluster
@pytest.mark.filterwarnings("error:nkoray", "ignore:nkoray. Trials that were pruned")
@pytest.mark.parametrize("scheduler", [ASHAScheduler, HyperBandScheduler])
def test_under_a_scheduler_only_whole_trials_are_results(ray_for_tune, scheduler, tmp_path):
    class Training(tune.Trainable):
        def step(self):
            return {"loss": (self.config["x"] - 0.3) ** 2 + 1 / (self.iteration + 1) + random.gauss(0, 0.02)}

        def reset_config(self, config):
            return True

        def save_checkpoint(self, folder):
            return {}

        def load_checkpoint(self, checkpoint):
            pass

    searcher = Searcher(14)
    options = tune.TuneConfig(
        "min", "loss", searcher, scheduler(max_t=4, reduction_factor=2), num_samples=14, reuse_actors=True
    )
    run = tune.RunConfig(storage_path=tmp_path, verbose=0)
    results = tune.Tuner(
        Training, param_space={"x": tune.uniform(0, 1)}, tune_config=options, run_config=run
    ).fit()
    result, reports = searcher.result(), [each.metrics for each in results]
    whole = {each["trial_id"]: each["loss"] for each in reports if each["training_iteration"] == 4}
    assert result.history.set_index("trial").loss.dropna().to_dict() == whole and len(whole) < 14
    assert (result.increments, result.provisional) == (14, False)
    assert searcher.best_result(results).metrics["training_iteration"] == 4
