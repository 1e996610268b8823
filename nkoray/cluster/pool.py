"""What the coordinator knows of the replicas, wherever they run."""

from abc import ABC, abstractmethod
from collections import OrderedDict, deque
from collections.abc import Sequence, Set
from dataclasses import dataclass, field

from nkoray.cluster.worker import Order
from nkoray.optimizer import Increment
from nkoray.optimizer.ledger import Place
from nkoray.simulators import Finished


@dataclass(eq=False)
class Slot:
    """A replica that is ready. Its replacement has the same number, and no chains."""

    number: int
    node: str = ""
    batches: deque[list[Increment]] = field(default_factory=deque)
    """The batch that it is running, then any that waits behind it."""
    points: OrderedDict[Place, None] = field(default_factory=OrderedDict)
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

    def adjust(self, workers: int | None, useful: int, deadline: float) -> None:  # noqa: B027 (optional)
        """The study was steered. Replicas that are no longer wanted finish their work first."""

    # A pool of several nodes overrides the rest.

    @property
    def nodes_in_use(self) -> set[str]:
        """The nodes with a replica that takes work, or soon should."""
        return {slot.node for slot in self.slots}

    def node_of(self, replica: int) -> str:
        """Where the replica of the latest completions was."""
        return ""

    def name_of(self, node: str) -> str:
        return node

    def expects_replica_beyond(self, nodes: Set[str], may_move: bool) -> bool:
        """Whether a replica may soon be on another node than these. With `may_move`, one is sent there."""
        return False

    def set_aside(self, node: str, cause: str) -> bool:
        """Keep replicas off it for a while. Returns whether that was done."""
        return False

    def note_success(self, node: str) -> None:  # noqa: B027 (optional)
        """If it was set aside, it counts as room again."""

    def outlived(self, node: str, moment: float) -> bool | None:
        """Whether it was still there after that moment of the monotonic clock; None while that is unknown."""
        return True

    def keep_files(self, increment: Increment, reason: str) -> None:  # noqa: B027 (optional)
        """Its replica was lost, and that counts as its failure: keep what its program left."""


def orders_of(batch: Sequence[Increment]) -> list[Order]:
    return [(each.id, each.point, each.params, each._condition) for each in batch]


def timed_out(started: float, ended: float, limit: float) -> Finished:
    return Finished(started, ended, error=f"timed out: killed at the increment_timeout of {limit:g} s")
