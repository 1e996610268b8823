"""How long increments take against the coordinator's own work, and what follows for batches."""

_BATCH_SECONDS = 0.02
_QUICK_SECONDS = 0.005
_MAX_BATCH = 512
_CALL_SECONDS = 0.003  # There and back to a Ray actor.
_IDLE_SHARE = 0.02
_MEMORY = 0.9


class Timings:
    DECIDING_SECONDS = 0.005
    """How long a replica may be kept waiting while its batch is filled with new decisions."""

    def __init__(self) -> None:
        self.is_known = False
        self._increment = 0.0
        self._turnaround = 0.0

    def note_increment(self, seconds: float) -> None:
        self._increment = _blend(self._increment, seconds) if self.is_known else seconds
        self.is_known = True

    def note_turnaround(self, seconds: float) -> None:
        """A slow pass counts at once and fades slowly: replicas finish during the slow ones."""
        self._turnaround = max(seconds, _blend(self._turnaround, seconds))

    @property
    def batch_size(self) -> int:
        if self._increment > _QUICK_SECONDS:
            return 1
        return int(_BATCH_SECONDS / max(self._increment, _BATCH_SECONDS / _MAX_BATCH))

    @property
    def worth_queueing(self) -> bool:
        """Whether a replica would idle noticeably while the coordinator finds its next increment."""
        return self._turnaround + _CALL_SECONDS > _IDLE_SHARE * self._increment


def _blend(average: float, latest: float) -> float:
    return _MEMORY * average + (1 - _MEMORY) * latest
