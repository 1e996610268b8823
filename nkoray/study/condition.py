"""What an increment is run under, apart from its design."""

from typing import NamedTuple

TRUTH = 0
"""The fidelity that a study is about. Each higher level is a rougher simulator."""
COARSE = 1
"""The level of `coarse_simulator`."""

FIDELITY_NAMES = ("fine", "coarse")


class Condition(NamedTuple):
    """An increment is a design at a condition: the stream that seeds it, and the level of its simulator."""

    stream: int
    fidelity: int = TRUTH

    def shifted(self, streams: int) -> "Condition":
        """The same, that many streams further on."""
        return Condition(self.stream + streams, *self[1:])
