"""Real Optuna studies. A warning that a test does not expect fails it."""

import json
import math
import multiprocessing
import pickle
import warnings

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution

from nkoray import InputError
from nkoray.integrations.optuna import Sampler

pytestmark = pytest.mark.filterwarnings("error:nkoray")


def noise(trial, sd=0.02):
    return np.random.default_rng(trial.number).normal(0, sd)


def bowl(trial):
    return (
        (trial.suggest_float("x", 0, 1) - 0.3) ** 2
        + (trial.suggest_float("y", 0, 1) - 0.6) ** 2
        + noise(trial)
    )


def run(objective, budget, n_trials=None, *, sampler=None, **options):
    study = optuna.create_study(sampler=sampler or Sampler(budget), **options)
    study.optimize(objective, n_trials=n_trials or budget)
    return study, study.sampler.result()


def settings(study):
    return [each.params for each in study.trials]


def test_the_answer_is_measured_afresh():
    study, result = run(lambda trial: -bowl(trial), 50, direction="maximize")
    assert (result.provisional, result.increments, result.notes) == (False, 50, ())
    assert study.sampler.best_trial().params == result.params == study.trials[-1].params
    assert list(result.history.value) == [study.trials[number].value for number in result.history.trial]


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_every_kind_of_distribution():
    choices = [None, [64, 64], {"a": 1}, math.nan, len, "[64, 64]", None]

    def objective(trial):
        trial.suggest_float("fixed", 2, 2), trial.suggest_int("tens", 10, 50, step=10)
        trial.suggest_int("width", 1, 512, log=True), trial.suggest_float("share", -0.3, 0.3, step=0.1)
        rate, kind = (
            trial.suggest_float("rate", 1e-6, 1, log=True),
            trial.suggest_categorical("kind", choices),
        )
        return abs(math.log10(rate) + 4) / 4 + 5 * (kind is not len)

    study, result = run(objective, 40)
    assert result.params["kind"] == "choice 4" and study.sampler.best_trial().params["kind"] is len
    assert 1e-5 < result.params["rate"] < 1e-3 and result.params["fixed"] == 2
    assert set(result.history.kind.dropna()) == {"choice 1", '{"a": 1}', "NaN", "choice 4", "[64, 64]"}


@pytest.mark.parametrize("other", ["linear", None])
def test_a_conditional_space_is_learned_from_the_trials(other):
    def objective(trial):
        if trial.suggest_categorical("model", [other, "it's a tree"]) == other:
            return 0.5 + trial.suggest_float("penalty", 0, 1)
        depth = trial.suggest_int("depth", 1, 12)
        return (depth - 7) ** 2 / 50 + (depth > 9 and trial.suggest_float("trim", 0, 1))

    study, result = run(objective, 40)
    assert study.sampler.best_trial().params == result.params == {"model": "it's a tree", "depth": 7}
    for row, trial in zip(result.history.to_dict("records"), study.trials, strict=True):
        assert all(math.isnan(row.get(name, math.nan)) for name in {"penalty", "depth"} - trial.params.keys())


def test_a_condition_that_no_choice_explains_is_warned_of():
    with pytest.warns(UserWarning, match="Not every trial uses y"):
        run(lambda trial: trial.suggest_float("x", 0, 1) > 0.5 and trial.suggest_float("y", 0, 1), 12)


def test_a_pruner_spares_the_trials_that_measure_the_answer():
    class Ruthless(optuna.pruners.BasePruner):
        def prune(self, study, trial):
            return trial.number >= 20

    def objective(trial):
        value = bowl(trial)
        if trial.should_prune():
            raise optuna.TrialPruned
        return value

    with pytest.warns(UserWarning, match="only a partial result"):
        study, result = run(objective, 40, pruner=Ruthless())
    assert result.confirmed and 10 < result.failures < 20 and study.sampler.best_trial().number == 39
    assert type(study.pruner) is Ruthless


@pytest.mark.parametrize("seed", range(3))
def test_with_half_of_the_budget_out_at_once_some_trial_is_at_the_answer(seed):
    warnings.filterwarnings("ignore", "nkoray: The search would wait")
    study, running = optuna.create_study(sampler=Sampler(30, seed=seed)), []
    for number in range(30 + 16):
        if number >= 16:
            study.tell(*running.pop(0))
        if number < 30:
            running.append((trial := study.ask(), bowl(trial)))
    assert study.sampler.best_trial().params == study.sampler.result().params


def test_no_stored_attribute_is_too_long_for_mysql():
    def objective(trial):
        return sum((trial.suggest_float(f"x{axis}", 0, 1) - 0.3) ** 2 for axis in range(30))

    study, _ = run(objective, 480, 3)
    attrs = study._storage.get_study_system_attrs(study._study_id)
    assert len(attrs) > 2 and max(len(json.dumps(each)) for each in attrs.values()) <= 65_535
    assert study.sampler.result().history.point.nunique() == 3


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        x = trial.suggest_float("x", 0.1, 1)
        return (x - 0.4) ** 2 + (trial.suggest_float("y", 0, x) - 0.8) ** 2

    with pytest.warns(UserWarning, match="The range of y changes"):
        study, result = run(objective, 40)
    assert result.params == study.sampler.best_trial().params == pytest.approx({"x": 0.6, "y": 0.6}, abs=0.1)


def test_a_range_that_is_changed_for_good():
    study, _ = run(lambda trial: trial.suggest_float("x", 0, 10), 20, 5)
    with pytest.warns(UserWarning, match="leaves out 5 of the trials. In trial 0, x"):
        study.optimize(lambda trial: abs(trial.suggest_float("x", 20, 30) - 24), n_trials=15)
    assert study.sampler.result().params["x"] == pytest.approx(24, abs=0.5)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_several_objectives_keep_their_names_and_directions():
    study = optuna.create_study(sampler=Sampler(20), directions=["minimize", "maximize"])
    study.set_metric_names(["cost", "yield"])
    study.optimize(lambda trial: (x := trial.suggest_float("x", 0, 1), -((x - 0.5) ** 2)), n_trials=20)
    front = study.sampler.result().front
    assert len(front) > 5 and front.x.max() < 0.55 and front["yield"].is_monotonic_increasing


@pytest.mark.parametrize("by_function", [False, True])
def test_constraints(by_function):
    if not (by_function or hasattr(optuna.Trial, "set_constraint")):
        pytest.skip("this Optuna has no set_constraint")

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if not by_function:
            trial.set_constraint("least x", 0.4 - x)
        return x

    sampler = Sampler(20, constraints_func=(lambda trial: [0.4 - trial.params["x"]]) if by_function else None)
    study, result = run(objective, 20, sampler=sampler)
    assert 0.4 <= result.params["x"] < 0.43 and result.feasibility == "confirmed"
    assert study.best_params == result.params


def test_failed_pruned_and_infinite_trials_are_charged_and_never_fitted():
    def objective(trial):
        value = bowl(trial)
        trial.report(-100, 0)
        if trial.number == 3:
            raise optuna.TrialPruned
        return {0: math.nan, 5: math.inf}.get(trial.number, value) / (trial.number != 7)

    study = optuna.create_study(sampler=Sampler(20), pruner=optuna.pruners.HyperbandPruner(1, 9))
    with pytest.warns(UserWarning, match="only a partial result"):
        study.optimize(objective, n_trials=20, catch=ZeroDivisionError)
    result = study.sampler.result()
    assert list(result.history.dropna(subset="error").trial) == [0, 3, 5, 7]
    assert result.history.value.min() > -1 and (result.increments, result.provisional) == (20, False)


def test_enqueued_trials_count_and_added_ones_are_free():
    study = optuna.create_study(sampler=Sampler(8))
    ranges = dict.fromkeys("xy", FloatDistribution(0, 1))
    study.add_trial(optuna.create_trial(params={"x": 0.3, "y": 0.6}, distributions=ranges, value=0.0))
    for params in ({"x": 0.1, "y": 0.7}, {"y": 0.123}, {"x": 5.0, "y": 0.5}):
        study.enqueue_trial(params)
    with pytest.warns(UserWarning, match="out of range|leaves out 1 of the trials. In trial 3, x") as caught:
        study.optimize(bowl, n_trials=8)
    result = study.sampler.result()
    assert len(caught) == 2 and list(result.history.trial) == [1, 2, 4, 5, 6, 7, 8] and not result.provisional
    assert list(result.history.y[:2]) == [0.7, 0.123]
    assert result.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.15)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_parameter_that_another_sampler_holds_is_warned_of():
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({"y": 0.5}, Sampler(20)))
    with pytest.warns(UserWarning, match="other than the sampler sets y"):
        study.optimize(bowl, n_trials=4)


def test_fewer_and_more_trials_than_the_budget():
    study, early = run(bowl, 20, 12)
    assert early.provisional and "12 have started" in early.notes[-1]
    study.optimize(bowl, n_trials=8)
    final = study.sampler.result()
    with pytest.warns(UserWarning, match="budget of 20 trials is spent"):
        study.optimize(bowl, n_trials=6)
    longer = study.sampler.result()
    assert settings(study)[20:] == [final.params] * 6 and longer.sd < final.sd and not longer.provisional
    study.sampler = Sampler(40)
    study.optimize(bowl, n_trials=4)
    assert final.params not in settings(study)[-2:]


def test_a_small_space_without_noise_is_exhausted():
    exact = Sampler(30, noise_variance=0)
    with pytest.warns(UserWarning, match="Every setting has been tried"):
        _, result = run(lambda trial: abs(trial.suggest_int("n", 1, 3) - 2), 30, 10, sampler=exact)
    assert (result.params, result.stop_reason) == ({"n": 2}, "exhausted")


def test_the_seed_decides_the_study_and_loading_it_again_changes_nothing(tmp_path):
    whole, result = run(bowl, 20)
    url = f"sqlite:///{tmp_path / 'study.db'}"
    first, _ = run(bowl, 20, 5, storage=url, study_name="a")
    for count, sampler in [(9, Sampler(20)), (6, pickle.loads(pickle.dumps(first.sampler)))]:
        study = optuna.load_study(study_name="a", storage=url, sampler=sampler)
        study.optimize(bowl, n_trials=count)
    assert settings(study) == settings(whole) and Sampler(20).result(study) == result
    assert settings(run(bowl, 20, 3, sampler=Sampler(20, seed=1))[0]) != settings(whole)[:3]


def test_threads():
    study = optuna.create_study(sampler=Sampler(40))
    study.optimize(bowl, n_trials=40, n_jobs=3)
    result = study.sampler.result()
    assert (result.increments, result.provisional) == (40, False) and result.history.point.nunique() > 25
    assert result.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.25)


def test_a_whole_budget_asked_at_once_is_spread_out():
    study = optuna.create_study(sampler=Sampler(16))
    trials = [study.ask() for _ in range(16)]
    with pytest.warns(UserWarning, match="would wait for running trials"):
        values = [bowl(each) for each in trials]
    for trial, value in zip(trials[::-1], values[::-1], strict=True):
        study.tell(trial, value)
    assert study.sampler.result().history.point.nunique() >= 8


def test_samplers_that_decide_at_the_same_moment_take_different_places():
    study, _ = run(bowl, 40, 1, storage=(storage := optuna.storages.InMemoryStorage()))
    other = optuna.load_study(study_name=study.study_name, storage=storage, sampler=Sampler(40))
    first, second = study.ask(), other.ask()
    bowl(second), bowl(first)
    assert settings(study) == settings(run(bowl, 40, 3)[0])


def shared(path):
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path)))
    return optuna.create_study(study_name="a", storage=storage, sampler=Sampler(30), load_if_exists=True)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_processes_share_one_budget_and_one_answer(tmp_path):
    study, context = shared(tmp_path / "log"), multiprocessing.get_context("fork")
    workers = [context.Process(target=lambda: shared(tmp_path / "log").optimize(bowl, 15)) for _ in range(2)]
    for step in ("start", "join"):
        for worker in workers:
            getattr(worker, step)()
    result = Sampler(30).result(study)
    assert (result.increments, result.failures, result.provisional) == (30, 0, False)
    assert result.history.point.nunique() > 18


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Sampler(0), "budget must be"),
        (lambda: Sampler(9, outliers="clip"), "outliers cannot be"),
        (lambda: Sampler(9, constraints_func=[0]), "must be a function"),
        (lambda: Sampler(9).result(), "Pass the study"),
        (lambda: Sampler(9).result(optuna.create_study()), "Run it first"),
        (lambda: run(lambda t: t.suggest_categorical("c", range(300)), 9), "c: choices must list"),
        (lambda: run(lambda t: [bowl(t)] * 5, 9, directions=["minimize"] * 5), "the limit is 4"),
        (lambda: run(lambda t: bowl(t) * math.nan, 9)[0].sampler.best_trial(), "no trial has finished"),
    ],
)
def test_mistakes_are_refused_with_their_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
