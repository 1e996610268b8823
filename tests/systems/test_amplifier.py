"""A transistor amplifier in ngspice, whose yield is 0 nearly everywhere."""

from pathlib import Path

import pytest

from nkoray.config.study import read_study
from nkoray.reports.study.questions import questions
from nkoray.store.stored import load_study
from tests.support.chance import assert_usually
from tests.support.systems import needs

pytestmark = needs("ngspice")
CONFIG = Path(__file__).with_name("amplifier") / "study.yaml"


@pytest.mark.parametrize("common", [False, True])
def test_it_ends_feasible_and_the_report_says_that_the_search_was_local(optimize, tmp_path, common):
    def holds(seed):
        arguments = read_study(CONFIG, seed=seed, budget=300, out=tmp_path / str(seed)).arguments
        result = optimize(**arguments | {"common_random_numbers": common, "method": "auto"})
        stored = load_study(result.folder)
        more = " ".join(questions(stored, stored.result._analysis)[-1].grounds)
        return result.feasibility == "confirmed" and "The search was local" in more

    assert_usually(holds, right=0.7, wrong=0.1)
