"""What sets each kriging method of the papers apart from its neighbours."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from nkoray import Int, Kriging, Optimizer, criteria
from nkoray.methods.papers.infill.sko import Sko
from nkoray.methods.registry import create_method
from nkoray.optimizer import StudyOptimizer
from nkoray.problems import get_problem
from nkoray.space.design import every_setting
from tests.support.driving import drive, solve

LINE = {"x": (0, 1)}
X = np.array([0.0, 0.12, 0.2, 0.26, 0.33, 0.55, 0.66, 0.9, 1.0])
Y = np.array([0.9, -0.35, -0.5, -0.45, -0.3, 0.6, -0.65, 0.5, 1.2])
NOISE, BUDGET, FIXED = 0.09, 4, {"kernel": "gaussian", "ranges": 0.12, "variance": 0.6}
MODEL = Kriging.fit(X, Y, NOISE, **FIXED)
GRID = np.linspace(0, 1, 2001)


def started(method, budget=BUDGET, **options):
    spec = {"name": method, "initial_points": 2, **FIXED, **options}
    optimizer = StudyOptimizer(LINE, budget, method=spec, noise_variance=NOISE)
    for x, y in zip(X, Y, strict=True):
        optimizer.add_result({"x": x}, y)
    return optimizer


def quantile(at, beta):
    mean, sd = MODEL.predict(at)
    return mean + norm.ppf(beta) * sd


def reinterpolated():
    smoothed = MODEL.predict(X)[0]
    return criteria.ei(Kriging.fit(X, smoothed, 0.0, **FIXED), GRID, smoothed.min())


CRITERIA = {
    "AEI": criteria.aei(MODEL, GRID, NOISE),
    "EQ50": criteria.eqi(MODEL, GRID, NOISE / BUDGET, beta=0.5),
    "EQ90": criteria.eqi(MODEL, GRID, NOISE / BUDGET, beta=0.9),
    "PIy": criteria.ei(MODEL, GRID, Y.min()),
    "PI50": criteria.ei(MODEL, GRID, quantile(X, 0.5).min()),
    "PI90": criteria.ei(MODEL, GRID, quantile(X, 0.9).min()),
    "MQ50": -quantile(GRID, 0.5),
    "MQ10": -quantile(GRID, 0.1),
    "RI": reinterpolated(),
    "akg": criteria.akg(MODEL, GRID, NOISE),
}


@pytest.mark.parametrize("method", CRITERIA)
def test_each_method_measures_where_its_own_criterion_peaks(method):
    peaks = {name: GRID[np.argmax(values)] for name, values in CRITERIA.items()}
    chosen = started(method).ask().params["x"]
    assert min(peaks, key=lambda name: abs(peaks[name] - chosen)) == method
    assert chosen == pytest.approx(peaks[method], abs=1e-3)


@pytest.mark.parametrize(
    ("method", "rule"),
    [("PIy", Y), ("PI50", quantile(X, 0.5)), ("MQ10", quantile(X, 0.5)), ("EQ90", quantile(X, 0.9))],
)
def test_each_method_answers_by_its_own_rule(method, rule):
    assert np.argmin(Y) != np.argmin(quantile(X, 0.5))
    assert started(method).result().params == {"x": X[np.argmin(rule)]}


def test_of_the_measured_points_the_one_with_the_highest_criterion_is_replicated():
    optimizer = StudyOptimizer(
        {"x": Int(0, 4)}, 9, method={"name": "aei", "initial_points": 2, **FIXED}, noise_variance=NOISE
    )
    for x, y in enumerate([1.0, 0.4, 0.9, -0.5, 0.7]):
        optimizer.add_result({"x": x}, y)
    assert optimizer.ask().params == {"x": 3}


def test_a_high_quantile_prefers_the_point_that_is_known_better():
    answers = []
    for method in ("EQ50", "EQ90", "PI90", "aei"):
        optimizer = Optimizer(LINE, 5, method={"name": method, "ranges": 0.05, "variance": 100})
        optimizer.add_result({"x": 0.1}, (-1.0, 0.5))
        optimizer.add_result({"x": 0.9}, (-0.7, 0.001))
        answers.append(optimizer.result().params["x"])
    assert answers == [0.1, 0.9, 0.9, 0.9]


def test_increments_still_out_push_the_next_ask_elsewhere():
    optimizer = started("aei")
    first, second = ([optimizer.ask().params["x"]] for _ in range(2))
    awaited = MODEL.update(first, MODEL.predict(first)[0], NOISE)
    assert second == pytest.approx([GRID[np.argmax(criteria.aei(awaited, GRID, NOISE))]], abs=1e-3)
    assert second != pytest.approx(first, abs=2e-3)


def test_asks_beyond_the_design_fill_its_gaps_while_no_result_is_in():
    optimizer = Optimizer(LINE, 40, method={"name": "aei", "initial_points": 5})
    places = sorted(optimizer.ask().params["x"] for _ in range(10))
    assert np.diff(places).min() > 0.03


def test_reinterpolation_never_replicates_where_aei_does():
    def simulate(params, rng):
        return abs(params["n"] - 4) + rng.normal()

    ri, aei = (
        solve(simulate, {"n": Int(1, 12)}, 30, {"name": name, "initial_points": 4}) for name in ("ri", "aei")
    )
    assert (ri.increments, ri.history["point"].nunique(), ri.stop_reason) == (12, 12, "exhausted")
    assert aei.increments == 30


def test_eir_shrinks_the_process_variance_as_its_equation_says():
    correlation = np.exp(-0.5 * ((X[:, None] - X) / 0.12) ** 2)
    inverse = np.linalg.inv(correlation + NOISE / 0.6 * np.eye(len(X)))
    residual = Y - inverse.sum(axis=0) @ Y / inverse.sum()
    expected = residual @ inverse @ correlation @ inverse @ residual / len(X)
    for name, variance in (("eir", expected), ("ri", 0.6)):
        optimizer = started(name)
        method, study = create_method(optimizer.method_description), optimizer.study
        assert method.outlook(study, method.current_posterior(study)).process.prior.variance == pytest.approx(
            variance
        )


def test_online_allocation_stays_while_the_criterion_holds_up():
    for gamma in (0.2, 0.8):
        optimizer, model = started("eqi", budget=40, gamma=gamma), MODEL
        first = increment = optimizer.ask()
        at = [first.params["x"]]
        reference = criteria.eqi(model, at, NOISE / 40)
        while (
            increment.point == first.point
            and criteria.eqi(model, at, NOISE / (40 - optimizer.spent)) > gamma * reference
        ):
            optimizer.tell(increment, -0.55)
            model, increment = model.update(at, -0.55, NOISE), optimizer.ask()
        assert criteria.eqi(model, at, NOISE / (40 - optimizer.spent)) <= gamma * reference
        assert increment.point != first.point and (optimizer.spent > 2 or gamma > 0.5)


def test_a_finite_grid_is_kept_to():
    optimizer = started("eqi", budget=12, grid=11)
    xs = drive(optimizer, lambda params, rng: rng.normal()).result().history["x"]
    assert all(x in X or math.isclose(10 * x, round(10 * x)) for x in xs)


def test_parameters_are_refitted_on_schedule():
    problem = get_problem("branin")
    refits = {}
    for refit in ("always", 0.2, "never"):
        optimizer = StudyOptimizer(problem.space, 40, method={"name": "aei", "refit": refit})
        plans = drive(optimizer, problem.simulator(0.1)).take_plans()
        refits[refit] = sum("model" in plan["memory"] for plan in plans)
    assert refits == {"always": 20, 0.2: 4, "never": 1}


def test_methods_share_a_design_and_its_observations():
    problem = get_problem("branin")
    specs = [{"name": name, "initial_points": 8} for name in ("RS", "AEI", "EQ90")]
    first, *others = (solve(problem.simulator(0.1), problem.space, 10, spec).history[:8] for spec in specs)
    assert all(first.equals(other) for other in others)


def test_sko_replicates_its_best_points_and_stops_by_its_rule():
    problem = get_problem("branin")
    result = solve(problem.simulator(0.02), problem.space, 200, "sko")
    design = result.history[:20]
    assert result.history["point"][20:22].tolist() == design.nsmallest(2, "value")["point"].tolist()
    assert result.stop_reason == "converged" and result.increments < 100
    budget = result.increments + 5
    assert (
        solve(problem.simulator(0.02), problem.space, budget, {"name": "sko", "tolerance": 0}).increments
        == budget
    )


@pytest.mark.parametrize("seed", range(3))
def test_sko_may_answer_with_the_best_of_all_places_and_measures_the_same(seed):
    def simulate(params, rng):
        return rng.normal((params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2 - 0.1, 0.01)

    def run(among):
        method = {"name": "sko", "tolerance": 0, "initial_points": 16, "answer_among": among}
        return drive(StudyOptimizer({"x": (0, 1), "y": (0, 1)}, 22, method=method, seed=seed), simulate)

    measured, optimizer = run("measured").result(), run("all")
    anywhere, study = optimizer.result(), optimizer.study
    assert measured.history[["x", "y"]].equals(anywhere.history[["x", "y"]])
    assert measured.params["x"] in set(measured.history["x"])
    process = Sko().fit_posterior(study, dict(study.memory)).process
    least = np.add(*process.predict(every_setting(study.space, 201))).min()
    assert anywhere.value + anywhere.sd == pytest.approx(least, abs=5e-5)  # the grid is that coarse
    assert anywhere.value + anywhere.sd < measured.value + measured.sd


def test_sko_needs_d_plus_one_quiet_decisions_running():
    problem = get_problem("branin")
    assert (
        solve(problem.simulator(0.1), problem.space, 200, {"name": "sko", "tolerance": 10}).increments
        == 22 + 2
    )


def steep(params, steepness):
    return math.exp(steepness * (math.sin(4 * params["x"]) + params["y"]))


@pytest.mark.parametrize("steepness", [0.5, 14])
def test_skos_validation_does_not_depend_on_the_responses_unit(steepness):
    def transform(scale):
        optimizer = StudyOptimizer({"x": (0, 1), "y": (0, 1)}, 44, method="sko")
        drive(optimizer, lambda p, rng: scale * steep(p, steepness) * rng.lognormal(0, 0.02), stop_after=23)
        return optimizer.study.memory["transform"]

    assert transform(1e-3) == transform(1) == transform(1e3)


def test_sko_carries_a_known_noise_through_its_transform():
    optimizer = StudyOptimizer(LINE, 5, method="sko", noise_variance=NOISE)
    for x, y in zip(X, Y + 5, strict=True):
        optimizer.add_result({"x": x}, y)
    process = Sko(transform="log").fit_posterior(optimizer.study, {}).process
    np.testing.assert_allclose([process.y, process.noise], [np.log(Y + 5), NOISE / (Y + 5) ** 2])
