import dataclasses
import re

import pytest

from nkoray import Estimate, Int
from nkoray.reports import write_report
from nkoray.reports.study.facts import alternatives_table, as_good_words, output_table
from nkoray.reports.study.landscape import Landscape
from nkoray.reports.study.questions import questions
from nkoray.store.stored import load_study
from tests.support.chance import often

pytestmark = pytest.mark.usefixtures("words_only")
SQUARE = {"x": (0, 1), "y": (0, 1)}


def asked(result, **changes):
    stored = load_study(result.folder)
    stored = dataclasses.replace(stored, result=dataclasses.replace(stored.result, **changes))
    return {each.id: each for each in questions(stored, stored.result._analysis)}


def test_a_solved_study_names_what_matters_and_wants_no_more(optimize):
    def simulate(params, rng):
        return 9 * (params["x"] - 0.3) ** 2 + 0.5 * (params["y"] - 0.6) ** 2 + rng.normal(0, 0.01)

    found = asked(optimize(simulate, SQUARE, method="auto", budget=120))
    assert {key: each.verdict for key, each in found.items()} == {
        "matters": "x",
        "bounds": "No",
        "more": "Probably little",
    }


def test_a_few_random_points_leave_room_and_pure_noise_tells_nothing(optimize, tmp_path):
    cube = dict.fromkeys("wxyz", (0, 1))
    few = optimize(lambda params, rng: sum(params.values()) + rng.normal(0, 0.01), cube, budget=20)
    assert asked(few)["more"].verdict == "Probably"
    noise = optimize(lambda params, rng: rng.normal(), SQUARE, budget=60, out=tmp_path / "noise")
    assert asked(noise)["matters"].verdict == "Cannot tell"


def test_bounds_and_constraints_on_parameters_are_named(optimize):
    space = {"x": (0, 1), "y": (0, 1), "n": Int(0, 11, step=5)}
    result = optimize(lambda params, rng: params["x"] - params["n"] / 10, space, constraints=["x + y >= 0.5"])
    assert asked(result, params={"x": 0.0, "y": 0.5, "n": 10})["bounds"].grounds[:3] == [
        "x is at its lower bound, 0.",
        "n is at its upper bound, 10.",
        "It is at the edge of what the constraints on parameters allow.",
    ]
    assert asked(result, params={"x": 0.2, "y": 0.5, "n": 5})["bounds"].verdict == "No"


def test_a_parameter_without_effect_is_not_held_back_by_its_bound(optimize):
    result = optimize(lambda params, rng: (params["x"] - 0.3) ** 2 + rng.normal(0, 0.005), SQUARE, budget=60)
    idle = asked(result, params={"x": 0.3, "y": 1.0})["bounds"]
    assert (idle.verdict, idle.grounds[0]) == ("Not one that matters", "y is at its upper bound, 1.")
    assert "beyond it" not in " ".join(idle.grounds)


def test_a_target_out_of_reach_leaves_the_ranges_whole_and_their_caption_true(optimize):
    def simulate(params, rng):
        return {name: params["x"] + rng.normal(0, 0.002) for name in ("low", "high")}

    result = optimize(
        simulate, {"x": (0, 1)}, method="auto", budget=50, targets={"low": (0.3, 0.02), "high": (0.7, 0.02)}
    )
    ranges = result.ranges()
    assert (ranges.low["x"], ranges.high["x"]) == pytest.approx((0.48, 0.52), abs=0.012)
    said = re.findall(r"is within (\S+) of its target", as_good_words(result._analysis))
    assert list(map(float, said)) == pytest.approx([0.22, 0.22], abs=0.012)


def test_many_targets_say_each_thing_once(optimize):
    targets = {f"k{number}": 0.5 for number in range(20)}

    def simulate(params, rng):
        return dict.fromkeys(targets, 1.0) | {"k0": params["x"] + rng.normal(0, 0.01)}

    result = optimize(simulate, SQUARE, method="auto", budget=20, targets=targets)
    html = write_report(result.folder).read_text(encoding="utf-8")
    assert html.count("the same at every setting") == html.count("k1, k2, k3, k4, k5 and 14 more") == 1
    assert (
        html.count('class="headline"') == 1
        and html.count("The target k") == 5
        and "the other 15 targets" in html
    )


def test_a_study_without_noise_shows_no_intervals_and_no_luck(optimize):
    result = optimize(
        lambda params, rng: 7.1 * (params["x"] - 0.3) ** 2 + 1,
        SQUARE,
        method="auto",
        baseline={"x": 0.9, "y": 0},
    )
    html = write_report(result.folder).read_text(encoding="utf-8").partition("<script")[0]
    assert re.search(r"the gain is 2\.55\d{0,3}\.<", html) and "without noise" in html
    assert not re.search("95% interval|luckiest result|halve the intervals", html)


@pytest.mark.parametrize(("bound", "verdict"), [(-5, "Yes"), (5, "No")])
def test_requirements_gain_and_notes_open_the_page(optimize, bound, verdict):
    def simulate(params, rng):
        return {"cost": (params["x"] - 0.3) ** 2 + rng.normal(0, 0.01), "service": 1 + rng.normal(0, 0.01)}

    goal = {"objective": "cost", "constraints": [f"service >= {bound}"], "baseline": {"x": 0.9}}
    result = optimize(simulate, {"x": (0, 1)}, method="auto", budget=40, **goal)
    assert asked(result)["requirements"].verdict == verdict
    gains = [Estimate(1, 1, interval) for interval in ((0.5, 2), (-1, 3))]
    better = (
        ["Yes", "Not shown"] if verdict == "Yes" else ["No", "No"]
    )  # What misses a requirement is not better.
    assert [asked(result, gain=gain)["gain"].verdict for gain in gains] == better
    html = write_report(result.folder).read_text(encoding="utf-8")
    assert html.index("with a margin of" if verdict == "Yes" else "violated by") < html.index("<h2>")


def test_a_requirement_that_binds_is_priced_and_shaded_and_the_gain_is_a_share_of_the_baseline(optimize):
    def simulate(params, rng):
        return {
            "cost": 1 + 10 * params["x"] + rng.normal(0, 0.01),
            "load": params["x"] + rng.normal(0, 0.001),
        }

    goal = {"objective": "cost", "constraints": ["load >= 0.4", "load <= 0.8"], "baseline": {"x": 0.9}}
    result = optimize(simulate, {"x": (0, 1)}, method="auto", budget=40, **goal)
    found = asked(result, feasibility="confirmed")  # One proof in five ends undecided.
    [price] = found["bounds"].grounds
    level, gain = map(float, re.fullmatch(r"load >= 0.4 holds .* to (\S+) .* about (\S+)\.", price).groups())
    assert level < 0.4 and gain == pytest.approx(10 * (result.params["x"] - level), abs=0.02)
    assert found["gain"].grounds[1].startswith("That is 50% of the baseline's cost")

    stored = load_study(result.folder)
    landscape = Landscape(stored.result._analysis, {}, stored.optimizer.study.points.params)
    assert sum(landscape.missed(0), ()) == pytest.approx((0, 0.4, 0.8, 1), abs=0.01)
    assert [float(row[3]) for row in output_table(stored)[1]] == pytest.approx([10, 0.9], abs=0.03)


def test_a_note_is_shown_before_the_first_figure(optimize):
    result = optimize(
        lambda params, rng: {"cost": params["x"], "<b>": float("nan")}, SQUARE, objective="cost"
    )
    html = write_report(result.folder).read_text(encoding="utf-8")
    assert html.index("are not estimated: &lt;b&gt;") < html.index("<h2>")


def test_the_best_distinct_settings_show_the_other_basin(optimize):
    def two_basins(params, rng):
        return min(20 * (params["x"] - 0.2) ** 2, 0.05 + 20 * (params["x"] - 0.8) ** 2) + rng.normal(0, 0.005)

    stored = load_study(optimize(two_basins, {"x": (0, 1)}, budget=80).folder)
    _, rows = alternatives_table(
        stored, Landscape(stored.result._analysis, {}, stored.optimizer.study.points.params)
    )
    places = [float(row[-1]) for row in rows]
    assert places[:2] == pytest.approx([0.2, 0.8], abs=0.03)
    assert min(abs(a - b) for i, a in enumerate(places) for b in places[:i]) >= 0.0999


@often
def test_a_limit_that_was_explored_is_no_local_search_and_the_baseline_has_one_estimate(
    optimize, tmp_path, seed
):
    def simulate(params, rng):
        stock = params["stock"]
        return {"cost": 100 * stock + rng.normal(), "service": stock * (2 - stock) + rng.normal(0, 0.05)}

    goal = {"objective": "cost", "constraints": ["service >= 0.6"], "baseline": {"stock": 0.5}}
    result = optimize(
        simulate, {"stock": (0, 1)}, method="auto", budget=120, seed=seed, out=tmp_path / str(seed), **goal
    )
    assert "The search was local" not in " ".join(asked(result)["more"].grounds)
    stored = load_study(result.folder)
    _, rows = alternatives_table(
        stored, Landscape(stored.result._analysis, {}, stored.optimizer.study.points.params)
    )
    assert 0.5 not in [float(row[-1]) for row in rows[1:]]
