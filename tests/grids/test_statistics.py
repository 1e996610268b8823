import numpy as np
import pytest
from scipy import stats

from nkoray.grids import statistics


def test_friedman_matches_scipy_with_ties():
    losses = np.random.default_rng(0).integers(0, 4, (15, 5)) + np.arange(5) // 3
    assert statistics.friedman(losses) == pytest.approx(tuple(stats.friedmanchisquare(*losses.T)))


def test_friedman_of_two_rivals_is_the_sign_statistic_and_all_ties_say_nothing():
    losses = np.array([[0, 1]] * 9 + [[1, 0]] * 3)
    assert statistics.friedman(losses)[0] == pytest.approx((9 - 3) ** 2 / 12)
    assert statistics.friedman(np.ones((4, 3))) == (0, 1)


@pytest.mark.parametrize(("wins", "defeats"), [(0, 7), (27, 13), (5, 5), (12, 0)])
def test_a_pair_matches_the_exact_binomial_test(wins, defeats):
    losses = np.array([[0, np.inf]] * wins + [[2, 1]] * defeats + [[np.inf, np.inf]] * 2)
    pair = {name: values[0] for name, values in statistics.sign_tests(losses).items()}
    exact = stats.binomtest(wins, wins + defeats)
    assert (pair["wins"], pair["defeats"], pair["ties"]) == (wins, defeats, 2)
    assert (pair["proportion"], pair["p"]) == pytest.approx((exact.statistic, exact.pvalue))
    assert (pair["low"], pair["high"]) == pytest.approx(tuple(exact.proportion_ci()))


def test_holm_steps_down_and_never_reorders():
    corrected = statistics.holm(np.array([0.04, 0.005, 0.03, 0.01, 0.9]))
    assert corrected == pytest.approx([0.09, 0.025, 0.09, 0.04, 0.9])


def test_the_median_band_is_the_tabulated_one():
    """Of 20 values, the 6th and 15th hold the median with 95.9% confidence."""
    sample = np.random.default_rng(0).permutation(np.arange(1.0, 21))[:, None]
    assert np.ravel(statistics.median_band(sample)).tolist() == [6, 10.5, 15]


def test_one_study_without_an_answer_does_not_blank_the_median():
    assert statistics.median_band(np.array([[1.0], [np.nan], [3.0]]))[1] == [3]
