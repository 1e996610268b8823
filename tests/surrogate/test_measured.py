"""What the search sees of a measure, of a cheap level and of a chain."""

import numpy as np
import pytest
from scipy import stats

from nkoray import Samples
from nkoray.optimizer import StudyOptimizer
from nkoray.study import Scenarios
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.dataset import gather
from nkoray.surrogate.memory import Memory

SPACE = {"x": (0, 1)}


def survey(simulate, objective, replicates, points=300, **arguments):
    optimizer, rng = StudyOptimizer(SPACE, 100, objective=objective, **arguments), np.random.default_rng(0)
    for x in np.linspace(0, 1, points):
        for _ in range(replicates):
            optimizer.add_result({"x": x}, simulate(x, rng))
    return OutputData.of(optimizer.study, objective, sloped=True)


def test_a_ratio_of_a_few_results_is_not_biased_as_their_ratios_are():
    def simulate(x, rng):
        return {"late": (calls := rng.gamma(8) / 8) ** 3, "calls": calls}

    # The ratio of the means is 1.406; the mean of the ratios is 1.125, and of pairs' ratios 1.26.
    assert survey(simulate, "late / calls", 2, points=1500).means.mean() == pytest.approx(1.406, abs=0.09)


@pytest.mark.parametrize("replicates", [3, 30])
def test_a_tail_is_borrowed_so_it_hardly_depends_on_the_replicates(replicates):
    data = survey(
        lambda x, rng: (1 + x) * rng.normal(), "cvar(value, 0.95)", replicates, points=900 // replicates
    )
    assert np.mean(data.means / (1 + data.x[:, 0])) == pytest.approx(stats.norm.pdf(1.645) / 0.05, rel=0.15)


def test_a_yield_that_is_0_everywhere_still_has_a_slope():
    def simulate(x, rng):
        return {"gain": Samples(rng.normal(5 * x, 0.1, 20)), "bias": Samples(rng.normal(5e-6, 1e-7, 20))}

    data = survey(simulate, "prob(9 <= gain <= 11 and bias > 4e-6)", 1, points=12, direction="maximize")
    assert (np.diff(data.means) > 0).all() and data.means.max() < 0


def test_points_that_only_failed_still_count_in_a_share_of_failures():
    optimizer = StudyOptimizer(
        SPACE, 400, method={"name": "auto", "initial_points": 200}, constraints=["prob(failed) <= 0.5"]
    )
    for increment in [optimizer.ask() for _ in range(200)]:
        optimizer.fail(increment) if increment.id % 4 == 0 else optimizer.tell(increment, float(increment.id))
    merged = gather(optimizer.study, with_penalties=True).outputs["prob(failed)"].merged
    assert np.average(merged.mean, weights=merged.weight) == pytest.approx(0.25)


def test_a_few_streams_in_a_row_cover_a_table_by_its_weights():
    rows = {
        str(day): {"demand": (day * 37) % 100, "scenario_weight": 1 + 2 * (day % 2)} for day in range(100)
    }
    scenarios = Scenarios(rows)
    drawn = np.array([scenarios.of_stream(stream) for stream in range(1024)])
    assert np.bincount(drawn) / 1024 == pytest.approx(scenarios.weights, abs=1.01 / 1024)
    assert np.ptp(((drawn * 37) % 100).reshape(-1, 8).mean(axis=1)) < 15  # At random, it would be about 50.


@pytest.mark.parametrize(
    ("cheap", "is_trusted"), [(lambda y, x: 50 * y + 20 * x - 7, True), (lambda y, x: -y, False)]
)
def test_a_cheap_level_is_brought_to_the_truths_scale_or_left_out(cheap, is_trusted):
    optimizer = StudyOptimizer(
        SPACE, 100, fidelities={"rough": {"n": 1, "relative_cost": 0.1}, "full": {"n": 9}}
    )
    for row, x in enumerate(np.linspace(0, 1, 41)):
        optimizer.add_result({"x": x}, cheap(np.sin(9 * x), x), fidelity="rough")
        if row % 4 == 0:
            optimizer.add_result({"x": x}, np.sin(9 * x))
    dataset = gather(optimizer.study)
    assert dataset.agreements[0].is_trusted == is_trusted and len(dataset.first) == (41 if is_trusted else 11)
    assert dataset.first.means == pytest.approx(np.sin(9 * dataset.first.x[:, 0]), abs=0.03)


@pytest.mark.parametrize(("correlation", "start"), [(0.0, 0.0), (0.6, 0.0), (0.0, -4.0)])
def test_memory_and_warm_up_are_learned_from_the_chains(correlation, start):
    study, rng = StudyOptimizer(SPACE, 100).study, np.random.default_rng(0)
    for chain in range(60):
        point, step, total = study.add_point(np.array([chain / 60])), rng.normal(), 0.0
        for time in range(1, 13):
            step = correlation * step + np.sqrt(1 - correlation**2) * rng.normal()
            total += 100 * chain + step + start * (time == 1)
            study.observations.add(point, total / time, chain=chain)
    memory = Memory.of(study, "value")
    assert memory.correlation == pytest.approx(correlation, abs=0.15)
    assert [*memory.bias, 0.0][0] == pytest.approx(start, abs=0.5)
    assert np.mean(OutputData.of(study, "value").means - 100 * np.arange(60)) == pytest.approx(0, abs=0.2)
