"""The error bar of a method that keeps no model."""

import numpy as np
import pytest
from scipy import stats

from nkoray.methods.papers.modelling.global_model import observed_answer
from nkoray.optimizer import StudyOptimizer

RESULTS = {0.2: [1.0, 1.4, 0.7, 1.1], 0.8: [5.0, 6.5, 5.2]}


def answer(variance=None, **options):
    optimizer = StudyOptimizer({"x": (0, 1)}, 1, method="random", **options)
    for x, values in RESULTS.items():
        for value in values:
            optimizer.add_result({"x": x}, (value, variance))
    return observed_answer(optimizer.study, 0)


def test_noise_that_is_given_or_reported_shrinks_with_the_replicates():
    assert answer(noise_variance=0.36).sd == pytest.approx(0.3)
    assert answer(variance=0.16).sd == pytest.approx(0.2)


def test_few_replicates_are_pooled_for_students_interval():
    pooled = (3 * np.var(RESULTS[0.2], ddof=1) + 2 * np.var(RESULTS[0.8], ddof=1)) / 5
    assert answer().interval == pytest.approx(stats.t.interval(0.95, 5, 1.05, np.sqrt(pooled / 4)))
