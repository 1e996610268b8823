import pytest


@pytest.mark.parametrize(
    ("data", "seed", "warns"), [("old", 0, True), ("old/history.csv", 0, True), ("old", 1, False)]
)
def test_earlier_results_from_the_same_seed_are_warned_of(optimize, caplog, data, seed, warns):
    optimize(out="old", budget=6, seed=0)
    optimize(out="new", budget=3, seed=seed, data=data)
    assert ("share their luck" in caplog.text) == warns
