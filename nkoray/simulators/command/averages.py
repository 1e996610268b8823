"""The estimate of a chain whose runs each report only their own stretch of it."""

from nkoray.simulators.base import Outputs, Reported


class Averages:
    """Batch means: the runs are equally long, and taken to be long enough to be independent."""

    def __init__(self) -> None:
        self.sums: dict[str, tuple[int, float, float | None]] = {}

    def add(self, outputs: Outputs) -> Outputs:
        """Each output's mean so far. It has a variance only if every run reported one."""
        return {
            name: self._add(name, each) if isinstance(each, Reported) else each
            for name, each in outputs.items()
        }

    def _add(self, name: str, estimate: Reported) -> Reported:
        count, total, variance = self.sums.get(name, (0, 0.0, 0.0))
        count, total = count + 1, total + estimate.value
        variance = None if variance is None or estimate.variance is None else variance + estimate.variance
        self.sums[name] = (count, total, variance)
        return Reported(total / count, None if variance is None else variance / count**2)
