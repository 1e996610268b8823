import numpy as np

from nkoray import Choice, Int
from nkoray.methods.papers.acquisition.search import Effort, search
from nkoray.space import Space


def best(objective, space):
    size = space.dimension
    anchors, rng = np.full((1, size), 0.5), np.random.default_rng(0)
    return search(objective, space, anchors, np.full(size, 0.4), rng, Effort.usual(size))[0][0]


def peak_at(centre):
    widths = np.linspace(1, 8, len(centre))
    return lambda places, _: (-(widths * (places - centre) ** 2).sum(axis=1), -2 * widths * (places - centre))


def test_a_peak_is_climbed_to_its_top_or_to_the_boundary():
    centre = np.array([0.2, 0.9, 1.3, 0.45, -0.2, 0.7])
    found = best(peak_at(centre), Space({f"x{axis}": (0, 1) for axis in range(6)}))
    np.testing.assert_allclose(found, centre.clip(0, 1), atol=0.01)


def test_integers_and_choices_are_settled_exactly():
    space = Space({"x": (0, 1), "n": Int(1, 30), "m": Int(1, 30), "c": Choice(range(20))})
    found = space.decode(best(peak_at(space.encode({"x": 0.3, "n": 7, "m": 29, "c": 13})), space))
    assert (found["n"], found["m"], found["c"]) == (7, 29, 13)
