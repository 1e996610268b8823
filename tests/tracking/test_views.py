from pathlib import Path

from nkoray.tracking import views


def test_the_dashboards_folder_shows_exactly_the_views_that_the_package_ships():
    shipped, shown = (
        {path.stem: path.read_bytes() for path in folder.glob("*.json")}
        for folder in (Path(views.__file__).parent, Path(__file__).parents[2] / "dashboards")
    )
    assert shown == shipped
    assert shipped.keys() == {key for keys in views.VIEWS.values() for key in keys}
