"""The answer of a real Optuna study."""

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
