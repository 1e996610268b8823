import numpy as np
import pytest
from scipy.linalg import LinAlgError
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from nkoray import InputError, Kriging
from nkoray.gp.factor import inverse_factor
from tests.support.reference import CASE_IDS, CASES, reference_model


def data(size=25, dimension=2, noise=0.1, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random((size, dimension))
    return x, np.sin(4 * x).sum(axis=1) + rng.normal(0, noise, size)


@pytest.mark.parametrize("case", CASES, ids=CASE_IDS)
def test_predictions_match_dicekriging(case):
    mean, sd = reference_model(case).predict(case["at"])
    np.testing.assert_allclose(mean, case["mean"], rtol=0, atol=1e-8)
    np.testing.assert_allclose(sd, case["sd"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", CASES, ids=CASE_IDS)
def test_likelihood_matches_dicekriging_and_its_optimum_is_reached(case):
    best = case["mle"]
    given = {"noise_variance": case["noise_variance"], "kernel": case["kernel"]}
    theirs = Kriging.fit(case["x"], case["y"], **given, ranges=best["ranges"], variance=best["variance"])
    assert theirs.log_likelihood == pytest.approx(best["log_likelihood"], abs=1e-8)
    ours = Kriging.fit(case["x"], case["y"], **given, range_bounds=best["range_bounds"])
    assert ours.log_likelihood >= best["log_likelihood"] - 1e-3
    assert ((ours.ranges > 0.1 - 1e-12) & (ours.ranges < 1 + 1e-12)).all()


def test_radial_matern_matches_scikit_learn():
    x, y = data()
    at = np.random.default_rng(1).random((7, 2))
    # A constant term of huge variance stands for the unknown trend.
    kernel = ConstantKernel(2.0) * Matern([0.3, 0.7], nu=2.5) + ConstantKernel(1e6)
    theirs = (
        GaussianProcessRegressor(kernel, alpha=0.01, optimizer=None).fit(x, y).predict(at, return_std=True)
    )
    ours = Kriging.fit(x, y, 0.01, "matern52_radial", [0.3, 0.7], 2.0).predict(at)
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize("trend", ["constant", "linear", "quadratic"])
def test_leave_one_out_equals_refitting(trend):
    x, y = data()
    noise = np.linspace(0.01, 0.1, len(y))
    fixed = {"ranges": [0.3, 0.5], "variance": 1.5, "trend": trend}
    mean, sd = Kriging.fit(x, y, noise, **fixed).leave_one_out()
    for left in range(len(y)):
        rest = np.arange(len(y)) != left
        refitted = Kriging.fit(x[rest], y[rest], noise[rest], **fixed).predict(x[left])
        np.testing.assert_allclose([mean[left], sd[left]], np.ravel(refitted), atol=1e-8)


def test_a_quadratic_trend_extrapolates_a_quadratic():
    x, _ = data()
    model = Kriging.fit(x, 3 + x[:, 0] * x[:, 1] - x[:, 1] ** 2, 1e-6, trend="quadratic")
    assert model.predict([5, 2])[0] == pytest.approx(9, abs=1e-3)


def test_an_update_equals_a_fresh_fit():
    x, y = data()
    fixed = {"ranges": [0.3, 0.5], "variance": 1.5}
    updated = Kriging.fit(x[:20], y[:20], 0.01, **fixed).update(x[20:], y[20:], 0.01)
    fresh = Kriging.fit(x, y, 0.01, **fixed)
    np.testing.assert_allclose(updated.predict(x + 0.05), fresh.predict(x + 0.05), atol=1e-10)
    assert updated.log_likelihood == pytest.approx(fresh.log_likelihood)


def test_the_noise_is_learned():
    x, y = data(size=150, noise=0.3)
    assert Kriging.fit(x, y).noise_variance[0] == pytest.approx(0.09, rel=0.3)


@pytest.mark.parametrize("kernel", ["gaussian", "matern32", "matern52"])
def test_coincident_points_without_noise_are_interpolated(kernel):
    x, y = data(noise=0)
    model = Kriging.fit(np.vstack([x, x + 1e-12, x]), np.tile(y, 3), 0.0, kernel)
    mean, sd = model.predict(x)
    np.testing.assert_allclose(mean, y, atol=1e-3)
    assert (sd < 1e-2).all()


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e9)])
def test_scale_and_offset_do_not_matter(scale, offset):
    x, y = data()
    mean, sd = Kriging.fit(x * 1e3 + 1e7, y * scale + offset).predict((x + 0.03) * 1e3 + 1e7)
    np.testing.assert_allclose(
        [(mean - offset) / scale, sd / scale], Kriging.fit(x, y).predict(x + 0.03), atol=1e-3
    )


@pytest.mark.parametrize("y", [[0.0], [7.0], [0.0] * 5, [7.0] * 5])
def test_a_constant_response_stays_finite(y):
    mean, sd = Kriging.fit(np.arange(len(y)), y).predict([0.5])
    assert mean == pytest.approx(y[0])
    assert np.isfinite(sd).all()


def test_a_matrix_just_short_of_definite_is_mended_and_nan_is_refused():
    whitener = inverse_factor(np.ones((3, 3)) - 1e-9 * np.eye(3), 0.0)
    np.testing.assert_allclose(np.linalg.inv(whitener.T @ whitener), np.ones((3, 3)), atol=1e-6)
    with pytest.raises(LinAlgError):
        inverse_factor(np.array([[np.nan, 0], [0, 1.0]]), 0.0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": [1, np.nan, 3]}, "NaN"),
        ({"y": [1, 2]}, "a row for each"),
        ({"kernel": "gauss"}, "Did you mean 'gaussian'"),
        ({"noise_variance": -1}, "zero or more"),
        ({"ranges": [1, 2]}, "one number or 1"),
        ({"range_bounds": (1, 0.1)}, "Swap"),
        ({"x": np.zeros(5001), "y": np.zeros(5001)}, "limit is 5,000"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Kriging.fit(**{"x": [0, 1, 2], "y": [1, 2, 3]} | change)
