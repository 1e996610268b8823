import numpy as np
import pytest

from nkoray.problems import PROBLEMS


@pytest.mark.parametrize(
    ("name", "published", "output", "bound"),
    [("gramacy", 0.599788, "wave", 0), ("gardner2", 0.253236, "product", -0.95)],
)
def test_the_minimum_is_the_published_one_and_no_feasible_point_beats_it(name, published, output, bound):
    problem = PROBLEMS[name]
    assert problem.minimum == pytest.approx(published, abs=1e-6)
    assert problem.true_outputs(problem.optimum)[output] == pytest.approx(bound, abs=1e-6)
    axis = np.linspace(*problem.space["x1"], 200)
    points = [{"x1": a, "x2": b} for a in axis for b in axis]
    best = min(problem.truth(point) for point in points if problem.true_outputs(point)[output] <= bound)
    assert published < best < published + 0.03
