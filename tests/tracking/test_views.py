import dataclasses
import json
from pathlib import Path

import pytest

from nkoray.config.document import read_document
from nkoray.config.grid import read_grid
from nkoray.tracking import views
from nkoray.tracking.store import make_client
from nkoray.tracking.views.grid import grid_views


def test_the_dashboards_folder_shows_exactly_the_views_that_the_package_ships():
    shipped, shown = (
        {path.stem: path.read_bytes() for path in folder.glob("*.json")}
        for folder in (Path(views.__file__).parent, Path(__file__).parents[2] / "dashboards")
    )
    assert shown == shipped


def test_the_factors_view_has_a_chart_for_problems_with_no_known_minimum_too():
    plan = read_grid(read_document(Path(__file__).parents[2] / "configs/grids/benchmark-complete.yaml")).plan
    known, unknown = list(plan.problems.values())[:2]
    problems = {known.label: known, unknown.label: dataclasses.replace(unknown, minimum=None)}
    charts = grid_views(dataclasses.replace(plan, problems=problems))["factors"]["state"]["compareRunCharts"]
    assert [chart["selectedMetrics"] for chart in charts] == [["regret"], ["true_value"]]


@pytest.mark.slow
def test_a_view_is_renewed_until_the_user_changes_it(tracking_uri):
    client = make_client(tracking_uri)
    experiment, tag = client.create_experiment("views"), "mlflow.sharedViewState.mine"

    def state_after_installing(state):
        views.install(client, experiment, {"mine": {"name": "Mine", "state": state}})
        return json.loads(json.loads(client.get_experiment(experiment).tags[tag])["state"])

    assert [state_after_installing({"charts": count}) for count in (1, 2)] == [{"charts": 1}, {"charts": 2}]
    client.set_experiment_tag(experiment, tag, json.dumps({"name": "Mine", "state": '"their own"'}))
    assert state_after_installing({"charts": 3}) == "their own"


def test_a_large_grids_views_cover_every_problem_and_its_overview_fits_the_first_page():
    plan = read_grid(read_document(Path(__file__).parents[2] / "configs/grids/benchmark-complete.yaml")).plan
    shown = grid_views(plan)
    assert len(shown) == 2 + 36
    assert [view["name"] for view in shown.values()][-1] == "Regret on sphere6, noise_sd 0.5, budget 240"
    overview = shown["regret-curves"]["state"]
    assert overview["searchFilter"].split(" and ")[1:] == [
        "params.noise_sd = '0.05'",
        "params.kernel = 'gaussian'",
        "tags.`nkoray.sizes` = 'budget 20d, 4d points'",
        "params.repeat LIKE '_'",
    ]
    assert shown["factors"]["state"]["searchFilter"] == "tags.`nkoray.grid_study` LIKE '00%'"
    assert len(overview["compareRunCharts"]) == 6
