"""The benchmarks are those of Sood, Forster and Parsons 2003, for one-group Pu-239."""

import numpy as np
import pytest

from nkoray.problems import PROBLEMS, criticality
from nkoray.problems.transport import Lattice, Material, converge

ENDLESS = 1e12
# Nothing comes back from a perfect absorber, so around a convex body it is a vacuum.
BLACK = Material(np.array([1e9]), np.zeros(1), np.zeros((1, 1)))
CRITICALITY = PROBLEMS["criticality"]


def plutonium(nu):
    return Material(np.array([0.0816 + 0.019584]), np.array([nu * 0.0816]), np.array([[0.225216]]))


def run(lattice, neutrons=10_000, generations=30, inactive=8):
    rng = np.random.default_rng(0)
    chain = converge(lattice, rng, neutrons=neutrons, generations=generations, inactive=inactive)
    k, variance = next(chain)
    return k, np.sqrt(variance)


def test_soods_infinite_medium():
    fuel = plutonium(3.24)
    k, _ = run(Lattice(fuel, fuel, radius=1, pitch=3, height=ENDLESS), 500, 2, 0)
    assert k == pytest.approx(2.612903, abs=1e-6)  # one group leaves the estimator no noise


def test_soods_bare_slab_is_critical():
    fuel = plutonium(3.24)
    k, sd = run(Lattice(fuel, fuel, radius=4, pitch=10, height=2 * 1.853722))
    assert abs(k - 1) < 3 * sd < 0.008


def test_soods_bare_cylinder_is_critical():
    k, sd = run(Lattice(plutonium(2.84), BLACK, radius=4.279960, pitch=10, height=ENDLESS))
    assert abs(k - 1) < 3 * sd < 0.008


def test_three_groups_match_the_balance_equations_of_an_infinite_medium():
    mix = criticality.POWDER * 3.0 + criticality.WATER * 0.4
    removal = np.diag(mix.absorption + mix.scatter.sum(axis=1)) - mix.scatter.T
    exact = mix.production @ np.linalg.solve(removal, [1, 0, 0])
    k, sd = run(Lattice(mix, mix, radius=10, pitch=32, height=ENDLESS), generations=5, inactive=0)
    assert abs(k - exact) < 3 * sd < 0.008


def test_a_lattice_of_thin_tubes_acts_as_their_mixture():
    fuel = Material(np.array([0.3]), np.array([0.6]), np.array([[0.1]]))
    poison = Material(np.array([0.1]), np.zeros(1), np.array([[0.3]]))
    share = np.pi * 0.015**2 / 0.04**2
    k, sd = run(Lattice(fuel, poison, radius=0.015, pitch=0.04, height=ENDLESS), 8000, 1, 0)
    assert abs(k - 0.6 * share / (0.3 * share + 0.1 * (1 - share))) < 3 * sd + 0.01


def test_materials_mix_by_their_densities():
    first = Material(np.array([1.0]), np.array([2.0]), np.array([[3.0]]))
    mixed = first * 2 + Material(np.array([10.0]), np.array([20.0]), np.array([[30.0]]))
    assert (mixed.absorption.item(), mixed.production.item(), mixed.scatter.item()) == (12, 24, 36)


def test_a_chain_grows_more_precise_as_one_over_its_time():
    chain = CRITICALITY.simulator()(CRITICALITY.optimum, np.random.default_rng(0))
    variances = np.array([next(chain)[1] for _ in range(4)])
    assert variances * [1, 2, 3, 4] == pytest.approx(variances[0], rel=0.05)


@pytest.mark.parametrize(("powder", "water"), [(0.5, 0.0), (1.1, 0.7), (2.2, 0.2), (4.0, 0.04)])
def test_the_reference_surface_agrees_with_fresh_runs(powder, water):
    params = {"powder_density": powder, "water_density": water}
    k, sd = run(criticality.lattice(params), neutrons=4000, generations=12, inactive=5)
    assert abs(k - CRITICALITY.truth(params)) < 3 * np.hypot(sd, 0.001)


def test_the_worst_case_is_inside_the_domain():
    edges = [(p, w) for p in np.linspace(0.5, 4, 20) for w in (0, 1)]
    edges += [(p, w) for p in (0.5, 4) for w in np.linspace(0, 1, 20)]
    highest = max(CRITICALITY.truth({"powder_density": p, "water_density": w}) for p, w in edges)
    assert highest < CRITICALITY.minimum - 0.02
