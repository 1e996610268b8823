"""The search's decisions on posteriors that are built by hand, so that no seed or fit has a say."""

import numpy as np
import pytest
from scipy import stats

from nkoray.methods.auto.search.batch import BatchChooser
from nkoray.methods.auto.search.front import best_trade_offs, nondominated
from nkoray.methods.auto.search.incumbent import follow, settle
from nkoray.methods.auto.search.limits import Margin
from nkoray.methods.auto.search.losses import OutputLoss, SampledLoss
from nkoray.methods.auto.search.merit import Merit
from nkoray.surrogate.success import SuccessModel
from tests.support.posteriors import known

LINE = np.linspace(0, 1, 101)[:, None]


def merit_of(study, region, success=None):
    return Merit(
        region, OutputLoss(study.goal) if study.goal.sole_output else SampledLoss(study.goal), success
    )


def first_choice(study, merit, *, refining):
    return LINE[next(BatchChooser(study, merit, LINE, 1).ranked(refining=refining)), 0]


def test_exploring_goes_where_nothing_is_known():
    study, region = known(np.r_[0:0.4:9j, 0.9:1:3j], lambda x: {"value": 0.0})
    assert 0.55 < first_choice(study, merit_of(study, region), refining=False) < 0.75


def test_it_does_not_go_where_a_result_is_awaited():
    study, region = known(np.r_[0:0.1:3j, 0.45:0.55:3j, 0.9:1:3j], lambda x: {"value": 0.0})
    first = first_choice(study, merit_of(study, region), refining=False)
    study.observations.expect(study.add_point(np.array([first])), 1)
    study.outstanding = 1
    assert first_choice(study, merit_of(study, region), refining=False) == pytest.approx(1 - first, abs=0.03)


def test_nor_where_the_simulator_fails():
    study, region = known(np.r_[0:0.4:9j], lambda x: {"value": -x})
    success = SuccessModel(LINE[::5], LINE[::5, 0] < 0.52, np.ones(21), (0,))
    assert first_choice(study, merit_of(study, region), refining=False) > 0.6
    assert 0.4 < first_choice(study, merit_of(study, region, success), refining=False) < 0.55


def test_refining_measures_a_bowls_slopes_which_say_where_its_bottom_is():
    study, region = known(np.r_[0:1:21j], lambda x: {"value": 4 * (x - 0.5) ** 2}, sd=0.3, length=0.6)
    assert abs(first_choice(study, merit_of(study, region), refining=True) - 0.5) > 0.1


def test_with_a_limit_it_measures_at_the_boundary():
    goal = {"constraints": ["load <= 0.6"]}
    study, region = known(np.r_[0:1:21j], lambda x: {"value": -x, "load": x}, sd=0.05, length=0.3, **goal)
    assert first_choice(study, merit_of(study, region), refining=True) == pytest.approx(0.6, abs=0.1)


@pytest.mark.parametrize(("limit", "sign"), [("load <= 0.6", 1), ("load >= 0.6", -1)])
def test_the_answer_keeps_its_margin_inside_a_limit(limit, sign):
    study, region = known(
        np.r_[0:1:21j], lambda x: {"value": -sign * x, "load": x}, sd=0.02, constraints=[limit]
    )
    answer = settle(study.space, merit_of(study, region), LINE[::10], [Margin(2.0)], np.random.default_rng(0))
    load = region.posteriors(answer[None])["load"]
    assert sign * (0.6 - load.quantile()[0]) == pytest.approx(2 * load.unwarped_sd[0], rel=0.02)


def test_a_trust_region_on_a_straight_slope_does_not_walk_the_leader_far_beyond_it():
    study, region = known(np.r_[0:0.04:20j], lambda x: {"value": -x}, sd=1e-4, centre=0.02, radius=0.02)
    leader = np.array([0.04])
    for _ in range(30):
        leader = follow(study.space, merit_of(study, region), leader[None], 5)
    assert 0.04 <= leader[0] <= 0.02 + 1.5 * 0.02  # as far as new results still join the region


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_sampling_a_loss_agrees_with_its_closed_form(direction):
    study, region = known(np.r_[0:1:5j], lambda x: {"value": x}, direction=direction)
    posteriors, sampled, closed = region.posteriors(LINE), SampledLoss(study.goal), OutputLoss(study.goal)
    assert np.array(sampled.moments(posteriors)) == pytest.approx(
        np.array(closed.moments(posteriors)), abs=0.03
    )
    mean, sd = closed.moments(posteriors)
    z = (0.3 - mean) / sd
    expected = sd * (stats.norm.pdf(z) + z * stats.norm.cdf(z))
    assert np.exp(closed.log_improvement(posteriors, 0.3, None)) == pytest.approx(expected)
    assert np.exp(sampled.log_improvement(posteriors, 0.3, None)) == pytest.approx(expected, abs=0.02)


def test_targets_are_met_by_the_means():
    study, region = known(
        np.r_[0:1:21j], lambda x: {"a": x, "b": 2 * x}, sd=0.01, targets={"a": (0.2, 1), "b": (1.2, 2)}
    )
    answer = settle(study.space, merit_of(study, region), LINE[::7], [Margin(0.0)], np.random.default_rng(0))
    assert answer[0] == pytest.approx(0.4, abs=0.02)  # halfway between 0.2 and 0.6


def test_the_trade_offs_lie_between_the_optima_and_the_balanced_one_leads():
    goal = {"objective": {"a": "minimize", "b": "maximize"}}
    study, region = known(
        np.r_[0:1:41j], lambda x: {"a": (x - 0.3) ** 2, "b": -((x - 0.7) ** 2)}, sd=1e-3, **goal
    )
    places, losses = best_trade_offs(merit_of(study, region), LINE, Margin(0.0))
    assert (places.min(), places.max(), places[0, 0]) == pytest.approx((0.3, 0.7, 0.5), abs=0.02)
    assert len(nondominated(losses)) == len(losses)
