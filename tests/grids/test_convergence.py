import numpy as np
import pytest

from nkoray.grids.convergence import Convergence
from nkoray.store.grid.rows import sample_curve, thinned


@pytest.mark.parametrize("sign", [1, -1])
def test_s99_is_the_first_hit_measured_from_the_median_of_the_design(sign):
    def plan(spent=None, answer=None):
        estimate = spent and {"spent": spent, "params": {"x": answer}}
        return {"increments": [[0, 1, 0], [1, 2, 0], [2, 1, 0], [3, 5, 1]], "estimate": estimate}

    curve, points = Convergence(best=sign * 1.0), [{"x": x} for x in (3, 11, 500, 900)]
    for each in (plan(), plan(4, 1.11), plan(5, 1.11), plan(6, 1.09), plan(7, 4.0), plan(8, 1.0)):
        curve.follow(each, points, lambda params: sign * params["x"])
    assert curve.s99 == 6
    assert curve.gap_closed(sign * 6.0) == 0.5
    assert [spent for spent, _ in curve.steps] == [4, 6, 7, 8]

    local = Convergence(best=sign * 1.0, has_design=False)
    local.follow(plan(), points, lambda params: sign * params["x"])
    assert local.gap_closed(sign * 2.0) == 0.5


def test_a_curve_holds_each_value_until_the_next():
    spent, values = sample_curve([(4, 9.0), (7, 2.0)], budget=10, count=5)
    assert spent.tolist() == [2, 4, 6, 8, 10]
    np.testing.assert_array_equal(values, [np.nan, 9, 9, 2, 2])


def test_a_long_curve_is_thinned_and_keeps_its_end():
    curve = Convergence(best=None)
    for spent in range(50, 1001):
        curve.add(spent, 1 / spent)
    assert thinned(curve.steps, 1000) == [(spent, 1 / spent) for spent in range(50, 1001, 10)]
    assert curve.s99 is None
