"""What the coordinator knows of the replicas, wherever they run."""

from abc import ABC, abstractmethod
from collections import OrderedDict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from nkoray.cluster.worker import Order
from nkoray.optimizer import Increment
from nkoray.simulators import Finished


@dataclass(eq=False)
class Slot:
    """A replica that is ready. Its replacement has the same number, and no chains."""

    number: int
    batches: deque[list[Increment]] = field(default_factory=deque)
    """The batch that it is running, then any that waits behind it."""
    points: OrderedDict[tuple[int, bool], None] = field(default_factory=OrderedDict)
    """The points, with their fidelity, at which it may have a chain open; the latest last."""


@dataclass
class Completions:
    """What has come of the increments that were out. The integer is the replica's number."""

    finished: list[tuple[Increment, Finished, int]] = field(default_factory=list)
    lost: list[tuple[Increment, str, int]] = field(default_factory=list)
    """Running when their replica died, so perhaps the cause."""
    unstarted: list[Increment] = field(default_factory=list)


class Pool(ABC):
    remote = False
    """Whether a call costs enough to be worth batching and queueing."""

    @property
    @abstractmethod
    def slots(self) -> Sequence[Slot]:
        """The replicas that are ready now."""

    @property
    def size(self) -> int:
        """How many replicas are wanted, ready or not."""
        return 1

    @abstractmethod
    def submit(self, slot: Slot, batch: list[Increment]) -> None: ...

    @abstractmethod
    def collect(self, seconds: float) -> Completions:
        """Wait about that long at most for something to happen. Raises `StartFailure` for no replica."""

    @abstractmethod
    def close(self) -> None: ...


def orders_of(batch: Sequence[Increment]) -> list[Order]:
    return [(each.id, each.point, each.coarse, each.params, each.stream) for each in batch]


def timed_out(started: float, ended: float, limit: float) -> Finished:
    return Finished(started, ended, error=f"timed out: killed at the increment_timeout of {limit:g} s")
