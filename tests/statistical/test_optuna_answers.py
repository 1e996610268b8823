"""The answer of a real Optuna study."""

import warnings
from functools import cache

import numpy as np
import optuna
import pytest

from nkoray.integrations.optuna import Sampler
from tests.support.chance import assert_covers, assert_usually

pytestmark = pytest.mark.filterwarnings("error:nkoray")


def hill(x, y):
    return -((x - 0.3) ** 2) - (y - 0.6) ** 2


def test_it_is_near_the_optimum_and_honest_and_not_the_luckiest_trial(seed_set):
    @cache
    def run(seed):
        rng = np.random.default_rng([seed_set, seed])
        study = optuna.create_study(sampler=Sampler(50, seed=seed), direction="maximize")
        study.optimize(
            lambda trial: rng.normal(hill(*(trial.suggest_float(name, 0, 1) for name in "xy")), 0.02), 50
        )
        return study.sampler.result(), study.best_value

    def is_near_and_modest(seed):
        result, luckiest = run(seed)
        return result.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.08) and result.value < luckiest

    def covers(seed):
        result, _ = run(seed)
        return result.interval[0] < hill(**result.params) < result.interval[1]

    assert_usually(is_near_and_modest)
    assert_covers(covers)


@pytest.mark.parametrize("spared", [True, False])
def test_under_a_pruner_the_interval_holds(spared, seed_set):
    """A rule in the objective itself can cut the trials that measure the answer, as Tune's schedulers do."""
    warnings.filterwarnings("ignore", "nkoray: Trials that were pruned")

    def covers(seed):
        rng, halving = np.random.default_rng([seed_set, seed]), optuna.pruners.SuccessiveHalvingPruner(1, 2)

        def objective(trial):
            means = np.cumsum(rng.normal(hill(trial.suggest_float("x", 0, 1), 0.6), 0.1, 4)) / np.arange(1, 5)
            for step, mean in enumerate(means, 1):
                trial.report(mean - 1 / step + 1 / 4, step)
                if trial.should_prune() if spared else halving.prune(study, study.get_trials(False)[-1]):
                    raise optuna.TrialPruned
            return means[-1]

        pruner = halving if spared else optuna.pruners.NopPruner()
        study = optuna.create_study(sampler=Sampler(40, seed=seed), direction="maximize", pruner=pruner)
        study.optimize(objective, 40)
        result = study.sampler.result()
        assert study.sampler.best_trial().state.name == "COMPLETE" and (result.confirmed or not spared)
        return result.interval[0] < hill(result.params["x"], 0.6) < result.interval[1]

    assert_covers(covers)
