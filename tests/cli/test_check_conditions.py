"""`nkoray check` with measures, samples, scenarios and fidelities."""

from pathlib import Path

import pytest

from tests.support.cli import nkoray

CODE = """
from nkoray import Samples

def f(p, rng):
    waits = rng.exponential(p.get("demand", 1) / p["x"], rng.poisson(p.get("callers", 50)))
    return {"cost": p["x"] + 1 / p.get("cells", 1), "wait": Samples(waits), "peak": rng.normal()}

def running(p, rng):
    for _ in range(100):
        yield {"cost": p["x"], "peak": rng.normal(), "wait": Samples(rng.normal(5, 1, 100))}
"""


def check(capfd, more, *options, simulator="{python: ../sim.py:f}", budget=100):
    Path("sim.py").write_text(CODE)
    Path("project").mkdir(exist_ok=True)
    keys = f"simulator: {simulator}\nspace: {{x: [1, 3]}}\nobjective: cost\nbudget: {budget}\n"
    Path("project/s.yaml").write_text(keys + more)
    ran = nkoray(capfd, "check", "project/s.yaml", *options)
    return ran._replace(out=" ".join(ran.out.split()))


def test_it_tries_each_level_and_some_scenarios_of_a_file_beside_the_config(capfd):
    Path("project").mkdir()
    Path("project/days.csv").write_text("name;demand\n" + "".join(f"d{day};{day},5\n" for day in range(40)))
    levels = "{rough: {cells: 2}, fair: {cells: 4, relative_cost: 0.25}, full: {cells: 10}}"
    ran = check(capfd, f"scenarios: days.csv\nfidelities: {levels}\nconstraints: quantile(wait, 0.9) <= 4")
    assert ran.status == 0 and not ran.err
    for words in (
        "40, and each increment draws one d0 (2.50%): demand = 0.5",
        "rough (its cost is learned): cells = 2 fidelity fair (at a cost of 0.25)",
        "Fidelity full at x = 2, cells = 10, demand = 0.5, in the scenario d0 increment 1 cost = 2.1, wait =",
        "demand = 39.5, in the scenario d39",
        "Fidelity fair at x = 2, cells = 4, demand = 0.5, in the scenario d0 increment 1 cost = 2.25,",
        "cells = 2, demand = 0.5, in the scenario d0 increment 1 cost = 2.5,",
        "samples with mean 0.",
        "quantile(wait, 0.9) = 0.",
        "wait: seen noise SD",
    ):
        assert words in ran.out


def test_a_program_gets_the_inputs_and_a_level_that_always_fails_is_named(capfd):
    simulator = (
        "{command: [expr, '{load}', /, '{cells}', +, '{seed}', '%', '2', +, '1'], outputs: {cost: {}}}"
    )
    more = "scenarios: [{load: 60}, {load: 90}]\nfidelities: {none: {cells: 0}, full: {cells: 3}}"
    ran = check(capfd, more, simulator=simulator)
    assert "expr 60 / 3" in ran.out and "expr 90 / 3" in ran.out
    assert ran.status == 1 and "every increment of the fidelity none failed" in ran.err
    assert "{x} is in no argument" in ran.err and "{load}" not in ran.err


def test_it_warns_of_a_proof_beyond_the_budget_unless_there_are_samples(capfd):
    ran = check(capfd, "constraints: ['prob(peak > 3) <= 0.01', 'prob(wait > 9) <= 0.01']")
    assert (
        ran.status == 0 and "cannot prove prob(peak > 3) <= 0.01" in ran.err and "390 fresh runs" in ran.err
    )
    assert "wait" not in ran.err


def test_a_chain_may_give_samples_for_a_quantile_but_not_its_running_mean(capfd):
    simulator = "{python: ../sim.py:running}"
    ran = check(capfd, "constraints: quantile(peak, 0.9) <= 4", simulator=simulator)
    assert ran.status == 2 and "a chain's running mean" in ran.err and "nkoray.Samples" in ran.err
    ran = check(capfd, "constraints: quantile(wait, 0.9) <= 4", "--increments", 60, simulator=simulator)
    assert float(ran.out.partition("wait: seen noise SD ")[2].split()[0]) == pytest.approx(0.1, rel=0.5)


def test_increments_without_samples_are_shown_and_left_out_of_the_noise(capfd):
    ran = check(capfd, "scenarios: [{callers: 0.7}]\nconstraints: wait <= 1", "--increments", 30)
    assert ran.status == 0 and "wait = 0 samples," in ran.out and "nan" not in ran.out


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("workers: 100", "rounds about 4, on 100 replicas method"),
        ("workers: 300", "rounds about 2, on 300 replicas. The search learns only"),
        ("", "rounds 400 divided by the number of replicas"),
    ],
)
def test_it_says_how_many_rounds_the_study_has(capfd, more, words):
    assert words in check(capfd, more, "--increments", 0, budget=400).out
