"""The benchmark of claims is only as good as its truths and its counting."""

from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.goals import claims
from benchmarks.goals.drawn import tables
from benchmarks.goals.drawn.features import AXES, draw
from benchmarks.goals.drawn.running import Chain
from benchmarks.goals.drawn.scoring import claims_of
from nkoray import Estimate, Optimizer

PLAIN = {axis: next(iter(features)) for axis, features in AXES.items()}


def test_every_feature_is_drawn_and_every_study_is_accepted():
    worlds = [draw(seed) for seed in range(200)]
    drawn = {feature for world in worlds for feature in world.features.items()}
    assert drawn == {(axis, name) for axis, features in AXES.items() for name in features}
    for world in worlds:
        Optimizer(**world.arguments())
    assert draw(7).earlier == worlds[7].earlier and draw(7).limits == worlds[7].limits


@pytest.mark.parametrize("noise", AXES["noise"])
@pytest.mark.parametrize("shape", ["smooth", "decades"])
def test_runs_have_the_true_mean_and_sd(noise, shape):
    world = draw(3, PLAIN | {"noise": noise, "shape": shape, "limits": "binding", "streams": "common"})
    params, rng, count = {"x0": 0.02}, np.random.default_rng(0), 3000
    runs = [world.simulate(params, rng) for _ in range(count)]
    for name, output in world.outputs.items():
        values, sd = [run[name][0] for run in runs], output.sd(params)
        assert np.mean(values) == pytest.approx(output.mean(params), abs=4 * sd / count**0.5 + 1e-9)
        if noise != "0/1":
            assert np.std(values) == pytest.approx(sd, rel=0.2, abs=1e-9)
        if noise == "reported":
            assert np.mean([run[name][1] for run in runs]) == pytest.approx(sd**2, rel=0.05)


@pytest.mark.parametrize("seed", range(60))
def test_no_feasible_setting_beats_the_optimum(seed):
    world, rng = draw(seed, {"statistic": "mean"}), np.random.default_rng(0)
    geometry = world.geometry
    steps = rng.normal(size=(200, len(geometry.reals))) * rng.choice([0.003, 0.05], (200, 1))
    tried = [geometry.params(place) for place in np.clip(geometry.place(world.optimum) + steps, 0, 1)]
    tried += [geometry.anywhere(rng) for _ in range(200)]
    feasible = [params for params in tried if min(world.margins(params).values(), default=0) >= 0]
    if world.can_be_met:
        assert min(world.margins(world.optimum).values(), default=0) > -1e-9
        assert max(world.gain(params, over=world.optimum) for params in feasible) < 1e-9
        assert any(world.simulate(world.optimum, rng) for _ in range(30))
    else:
        assert not feasible


def test_censoring_flatters_the_runs_that_are_left():
    world, rng = draw(0, PLAIN | {"failures": "censored"}), np.random.default_rng(0)
    left = [run["cost"][0] for _ in range(1000) if (run := world.simulate(world.optimum, rng))]
    assert np.mean(left) < world.value(world.optimum) - 0.1 * world.outputs["cost"].sd(world.optimum)


def test_a_chain_converges_to_the_true_mean():
    world = draw(0, PLAIN | {"noise": "reported"})
    chain = Chain(world, SimpleNamespace(id=0, stream=0, params=world.optimum))
    mean, variance = [chain.advance() for _ in range(400)][-1]["cost"]
    assert variance == pytest.approx(world.outputs["cost"].sd(world.optimum) ** 2 / 400, rel=0.15)
    assert abs(mean - world.value(world.optimum)) < 4 * variance**0.5


def wrong_kinds(world, params, **fields):
    nothing = {"feasibility": None, "stop_reason": "budget", "gain": None, "front": None, "requirements": ()}
    result = SimpleNamespace(
        params=params, interval=(-np.inf, np.inf), outputs={}, **nothing | {"targets": ()} | fields
    )
    return {claim.kind for claim in claims_of(world, result) if claim.wrong}


def test_false_claims_are_counted_and_true_ones_are_not():
    world = draw(1, PLAIN | {"limits": "binding", "baseline": "optimal", "tolerance": "yes"})
    cheapest, far = (
        world.geometry.params(x) for x in (world.geometry.centre, world.geometry.directions[0] > 0)
    )
    assert wrong_kinds(world, cheapest, feasibility="confirmed") == {"confirmed"}
    assert wrong_kinds(world, far, feasibility="violated", stop_reason="converged") == {
        "violated",
        "converged",
    }
    assert wrong_kinds(world, far, gain=Estimate(2, 0.5, (1, 3))) == {"gain", "better than the baseline"}
    assert not wrong_kinds(world, world.optimum, feasibility="confirmed", stop_reason="converged")


@pytest.mark.parametrize("goal", ["targets", "targets with tolerance"])
def test_a_target_is_judged_by_its_true_miss(goal):
    world = draw(1, PLAIN | {"goal": goal})
    far = world.geometry.params(world.geometry.directions[0] < 0)
    for verdict, wrong in (("confirmed", {"target confirmed"}), ("violated", set()), ("undecided", set())):
        target = SimpleNamespace(constraint="t0", output="t0", verdict=verdict)
        assert wrong_kinds(world, far, targets=[target]) == wrong


def test_a_bad_pair_is_found_and_one_bad_front_is_not():
    def row(seed):
        features = {"a": str(seed % 2), "b": str(seed % 3)}
        value, front = {"made": 1, "wrong": seed % 12 == 0}, {"made": 100, "wrong": 100 * (seed == 1)}
        return {"features": features, "claims": {"value": value, "front": front}}

    pairs = tables.worse_pairs([row(seed) for seed in range(120)])
    assert pairs[["claim", "pair"]].to_numpy().tolist() == [["value", "a=0, b=0"]]


def test_a_study_that_raises_is_kept_and_listed_and_not_run_again(tmp_path, monkeypatch, capsys):
    tried, path = [], tmp_path / "rows.jsonl"
    monkeypatch.setattr(claims, "solve", lambda world: tried.append(world.seed) or 1 / 0)
    claims.recorded_rows(range(2), path=path)
    path.write_text(path.read_text()[:-5])
    claims.print_tables(claims.recorded_rows(range(3), path=path), 5)
    claims.recorded_rows(range(1), redo=True, path=path)
    assert tried == [0, 1, 1, 2, 0] and "raised: 3\n  0: ZeroDivisionError" in capsys.readouterr().out
