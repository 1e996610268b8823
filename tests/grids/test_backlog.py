import pytest

from nkoray.config.document import Document
from nkoray.config.grid import read_grid
from nkoray.grids.backlog import GridBacklog
from nkoray.grids.progress import GridProgress

CONFIG = {"problems": ["branin", "hartman6"], "methods": ["RS", "AEI"], "budget": [20, 40], "repeats": 50}
PLAN = read_grid(Document(CONFIG)).plan


def seconds_of(study):
    return study.budget * {"RS": 0.001, "AEI": 0.1}[study.method]


def drain(backlog, slots=2):
    tasks = []
    while backlog:
        tasks.append(backlog.take(slots))
    return tasks


def timed_backlog():
    timed = [(study, seconds_of(study)) for study in PLAN.studies() if study.repeat == 0]
    return GridBacklog(PLAN, (study for study in PLAN.studies() if study.repeat), timed)


def test_untimed_studies_go_alone_and_the_largest_first():
    tasks = drain(GridBacklog(PLAN, PLAN.studies(), []))
    assert {len(task) for task in tasks} == {1}
    assert (tasks[0][0].problem, tasks[0][0].budget) == ("hartman6", 40)
    assert (tasks[-1][0].problem, tasks[-1][0].budget) == ("branin", 20)


def test_timed_studies_go_longest_first_and_short_ones_share_a_task():
    tasks = drain(timed_backlog())
    studies = [study for task in tasks for study in task]
    assert sorted(studies) == sorted(study for study in PLAN.studies() if study.repeat)
    assert list(map(seconds_of, studies)) == sorted(map(seconds_of, studies), reverse=True)
    assert all(len(task) == 1 for task in tasks if task[0].method == "AEI")
    assert max(map(len, tasks)) > 20
    assert len(tasks[-1]) == 1


def test_the_work_left_follows_the_times_seen(capsys):
    backlog = timed_backlog()
    total = sum(seconds_of(study) for study in PLAN.studies() if study.repeat)
    assert backlog.seconds_left() == pytest.approx(total)
    with GridProgress(backlog, len(PLAN), failed=1, shown=True) as progress:
        (study,) = backlog.take(2)
        backlog.finish(study, 4.0)
        progress.advance(1, 0, 4.0)
    assert backlog.seconds_left() == pytest.approx(total - 4)
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("9 of 400 studies, 1 failed")
    assert last.endswith(" left")


def test_a_large_grid_runs_whole_repeats_first():
    plan = read_grid(Document(CONFIG | {"budget": list(range(20, 220)), "repeats": 3})).plan
    studies = [study for task in drain(GridBacklog(plan, plan.studies(), [])) for study in task]
    assert [study.repeat for study in studies] == [0] * 800 + [1] * 800 + [2] * 800
    assert (studies[800].problem, studies[800].budget) == ("hartman6", 219)
