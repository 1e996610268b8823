"""The interface of every method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

from nkoray.inference.answer import Answer
from nkoray.study import Proposal, Study


class Method(ABC):
    """A rule that chooses increments and the answer.

    A method is a frozen dataclass of its options. All that changes during a study lives in the `Study`.
    """

    works_in_rounds: ClassVar[bool] = False
    """Whether it waits for all of a plan, of a size that it cannot tell beforehand, before the next."""
    chooses_streams: ClassVar[bool] = False
    """Whether it deals out common random numbers itself. If not, each point's k-th increment has stream k."""
    honours: ClassVar[frozenset[str]] = frozenset()
    """Which it can do of the wishes that `registry.check_honoured` lists."""

    @property
    def max_workers(self) -> int | None:
        """How many increments the method can keep out at once, if it is sequential by nature."""
        return None

    def check(self, study: Study) -> None:  # noqa: B027
        """Raise InputError if the options do not suit this study."""

    def check_start(self, study: Study) -> None:  # noqa: B027
        """Raise InputError if the study cannot start, now that its earlier results are in."""

    @abstractmethod
    def propose(self, study: Study) -> Sequence[Proposal]:
        """The next plan, asked for when all earlier ones are handed out and a fine increment is affordable.

        The optimizer snaps new places to the space, gives a setting that it has seen its old id, numbers the
        increments from `study.planned` and cuts them to the budget and to the largest time per point. An empty
        plan waits for a result; with none outstanding, or with `study.stop_reason` set, it ends the study.
        """

    @abstractmethod
    def answer(self, study: Study) -> Answer:
        """The answer now, given at least one successful fine increment. It must leave `memory` alone."""

    @abstractmethod
    def incumbent(self, study: Study) -> Answer | None:
        """With a `value`, for progress and convergence curves. Asked for after every plan, so it must be cheap."""

    def phase(self, study: Study) -> str:
        """What the latest plan was for: "design", "search" or "confirm"."""
        return "search" if len(study.outcomes) > study.preplanned else "design"

    def confirming_share(self, study: Study) -> float:
        """The share of the effort that it wants for measuring the answer, once `study.closing` is set."""
        return 0.0

    def _set(self, name: str, value: Any) -> None:
        """Store an option as checked, for `__post_init__`."""
        object.__setattr__(self, name, value)
