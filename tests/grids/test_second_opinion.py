"""Whose fault a failure is, with nodes that answer by a rule. `tests/cluster/test_nodes.py` has real ones."""

import pytest

from nkoray.cluster.nodes import Nodes
from nkoray.cluster.resources import Resources
from nkoray.grids.second_opinion import SecondOpinions
from nkoray.grids.task import CAUSES

FAILED, CRASHED = "failed", "crashed"


class Cluster:
    """A study goes to the first node that it may, as one that fails at once is always the first to be free."""

    def __init__(self, **outcomes):
        self.outcomes, self.runs = outcomes, 0
        self.nodes = Nodes(Resources.read(None))
        self.nodes.alive = {node: {"Resources": {"CPU": 1}} for node in outcomes}
        self.opinions = SecondOpinions(self.nodes)

    def run(self, study):
        """The recorded row's failed increments, or FAILED."""
        for _ in range(10):
            self.runs += 1
            allowed = sorted(self.nodes.usable - self.opinions.doubted(study) or self.nodes.usable)
            outcome, row = self.outcomes[allowed[0]], {"study": study, "problem": "mine"}
            if outcome in (FAILED, CRASHED):
                row |= {"status": "failed", "error": outcome}
            else:
                row |= {"status": "finished", "failures": len(outcome), CAUSES: {c: c for c in outcome}}
            if outcome == CRASHED:
                verdict = self.opinions.weigh_crash(row, allowed[0] if len(allowed) == 1 else "")
            else:
                verdict = self.opinions.weigh(row, allowed[0])
            if verdict:
                return verdict.get("failures", FAILED)
        pytest.fail("the study is tried for ever")


@pytest.mark.parametrize("own", [[], ["diverged"]])
@pytest.mark.parametrize("sickness", [FAILED, CRASHED, ["diverged", "stale handle"]], ids=str)
@pytest.mark.parametrize("sick", ["a", "ab"])
def test_no_row_shows_a_sick_nodes_failures_and_it_is_set_aside(sick, sickness, own):
    cluster = Cluster(**{node: sickness if node in sick else own for node in "abcd"})
    assert [cluster.run(str(number)) for number in range(8)] == [len(own)] * 8
    assert cluster.nodes.resting == set(sick)


def test_a_failing_region_has_only_one_study_run_again():
    cluster = Cluster(**{node: ["diverged"] for node in "abcd"})
    assert [cluster.run(str(number)) for number in range(8)] == [1] * 8
    assert (cluster.runs, cluster.nodes.resting) == (10, set())


@pytest.mark.parametrize("nodes", ["a", "ab", "abcd"])
@pytest.mark.parametrize("outcome", [FAILED, CRASHED])
def test_a_study_that_fails_everywhere_fails_and_convicts_no_node(nodes, outcome):
    cluster = Cluster(**dict.fromkeys(nodes, outcome))
    assert [cluster.run(str(number)) for number in range(4)] == [FAILED] * 4
    assert not cluster.nodes.any_set_aside


def test_a_node_that_works_after_its_rest_is_room_again(monkeypatch):
    monkeypatch.setattr("nkoray.cluster.nodes.FIRST_REST_SECONDS", 0.0)
    cluster = Cluster(a=FAILED, b=[])
    assert [cluster.run("1"), cluster.run("2"), cluster.nodes.room] == [0, 0, 1]
    cluster.outcomes["a"] = []
    assert [cluster.run("3"), cluster.nodes.room] == [0, 2]
