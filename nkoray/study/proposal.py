"""The increments that a method wants run."""

from dataclasses import dataclass

import numpy as np

from nkoray.study.condition import NO_SCENARIO, TRUTH, Condition


@dataclass(frozen=True)
class Proposal:
    """`count` increments at a point, given by its id or by a place in the unit cube.

    With common random numbers, `stream` is that of the first increment, and the next ones count up from it.
    """

    where: int | np.ndarray
    count: int = 1
    fidelity: int = TRUTH
    stream: int | None = None
    scenario: int = NO_SCENARIO

    def condition(self, stream: int) -> Condition:
        """That of its first increment, once the ledger has settled the stream."""
        return Condition(stream, self.fidelity, self.scenario)
