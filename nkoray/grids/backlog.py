"""The studies still to run: whole repeats in turn, long studies first, short ones several to a task."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable

from nkoray.store.grid.plan import GridPlan, GridStudy

TASK_SECONDS = 2.0  # long beside Ray's cost for a task, short beside what a kill may lose
_MOST_IN_A_TASK = 50
_WAVE = (
    1000  # A grid larger than this runs in waves of whole repeats, so that it is balanced wherever it stops.
)

_Kind = tuple[str, str]  # a problem and a method


class GridBacklog:
    """A study is expected to take its budget times its dimension times the rate seen for its kind."""

    def __init__(
        self, plan: GridPlan, missing: Iterable[GridStudy], timed: Iterable[tuple[GridStudy, float]]
    ):
        self._plan = plan
        self._seconds: dict[_Kind | None, float] = defaultdict(float)  # None: all kinds together
        self._timed_size: Counter[_Kind | None] = Counter()
        for study, seconds in timed:
            self._learn(study, seconds)
        together = max(_WAVE * plan.repeats // len(plan), 1)
        self._waiting = deque(
            sorted(
                missing, key=lambda study: (study.repeat // together, -self._expected(study), study.repeat)
            )
        )
        self._alone: deque[GridStudy] = deque()
        self._size_left: Counter[_Kind] = Counter()
        for study in self._waiting:
            self._size_left[study.problem, study.method] += self._size(study)

    def __len__(self) -> int:
        return len(self._waiting) + len(self._alone)

    def take(self, slots: int) -> list[GridStudy]:
        """The next task. Tasks shrink towards the end, so that all `slots` finish together."""
        if self._alone:
            return [self._alone.popleft()]
        most = min(_MOST_IN_A_TASK, len(self._waiting) // (2 * slots))
        task = [self._waiting.popleft()]
        seconds = self._cautious(task[0])
        while len(task) < most and (seconds := seconds + self._cautious(self._waiting[0])) <= TASK_SECONDS:
            task.append(self._waiting.popleft())
        return task

    def retry_alone(self, studies: Iterable[GridStudy]) -> None:
        self._alone.extend(studies)

    def finish(self, study: GridStudy, seconds: float | None) -> None:
        """`seconds` is None for a failure, which says nothing of how long the others take."""
        self._size_left[study.problem, study.method] -= self._size(study)
        if seconds is not None:
            self._learn(study, seconds)

    def seconds_left(self) -> float:
        """On one core."""
        return sum(size * self._rate(kind) for kind, size in self._size_left.items())

    def _learn(self, study: GridStudy, seconds: float) -> None:
        for kind in (None, (study.problem, study.method)):
            self._seconds[kind] += seconds
            self._timed_size[kind] += self._size(study)

    def _size(self, study: GridStudy) -> int:
        return study.budget * max(self._plan.problems[study.problem].dimension, 1)

    def _rate(self, kind: _Kind) -> float:
        for known in (kind, None):
            if self._timed_size[known]:
                return self._seconds[known] / self._timed_size[known]
        return 1.0

    def _expected(self, study: GridStudy) -> float:
        return self._size(study) * self._rate((study.problem, study.method))

    def _cautious(self, study: GridStudy) -> float:
        """A kind not yet timed may take hours, so it fills a task."""
        return self._expected(study) if self._timed_size[study.problem, study.method] else 2 * TASK_SECONDS
