import numpy as np
import pytest

from nkoray import Estimate
from nkoray.study import Calibration, Goal, Limit, Target

LIMITS = (Limit("wait", 1.0, 4.0, "wait <= 4"), Limit("profit", -1.0, 1.0, "profit >= 1"))
SAMPLES = {"profit": np.array([[2.0, 0.5]]), "wait": np.array([[3.0, 7.0]])}


def exactly(values):
    return {name: Estimate(each[0, 1], 0.0, (each[0, 1],) * 2) for name, each in values.items()}


def test_losses_and_slacks_of_samples():
    goal = Goal({"profit": -1.0, "wait": 1.0}, {}, LIMITS)
    assert goal.losses(SAMPLES).tolist() == [[[-2, 3], [-0.5, 7]]]
    assert goal.slacks(SAMPLES).tolist() == [[[1, 1], [-3, -0.5]]]
    assert Goal({"wait": 1.0}).slacks(SAMPLES).shape == (1, 2, 0)


@pytest.mark.parametrize(
    ("goal", "value"),
    [
        (Goal({"profit": -1.0}), -0.5),
        (Calibration({}, {"profit": Target(2.0), "wait": Target(4.0, 1.5)}), 4.5625),
    ],
)
def test_samples_and_estimates_give_the_same_value(goal, value):
    assert goal.drawn_values(SAMPLES)[0, 1] == pytest.approx(value)
    assert goal.value(exactly(SAMPLES)).interval == pytest.approx((value, value))


def test_intervals_follow_the_sign_and_the_square():
    found = {"profit": Estimate(1.5, 0.5, (0.0, 2.5))}
    assert Goal({"profit": -1.0}).value(found).interval == (-2.5, 0)
    assert Calibration({}, {"profit": Target(2.0, 1.0)}).value(found).interval == (0, 4)
    assert LIMITS[1].margin(found["profit"]).interval == (-1, 1.5)
