"""A number with its uncertainty."""

from dataclasses import dataclass

Z95 = 1.959963984540054


@dataclass(frozen=True)
class Estimate:
    """An estimate of a mean, with its uncertainty.

    Attributes:
        value: The estimate.
        sd: Its standard error, which is not the spread of single results.
        interval: A 95% interval `(low, high)`. An end is infinite where the results cannot support one.
    """

    value: float
    sd: float
    interval: tuple[float, float]

    def __post_init__(self) -> None:
        low, high = self.interval
        vars(self).update(value=float(self.value), sd=float(self.sd), interval=(float(low), float(high)))


def signed(estimate: Estimate, sign: float) -> Estimate:
    low, high = estimate.interval
    return estimate if sign > 0 else Estimate(-estimate.value, estimate.sd, (-high, -low))
