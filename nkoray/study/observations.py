"""Every measurement at a point, merged into one equivalent observation."""

import bisect
from array import array
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from nkoray.readers.samples import Digest
from nkoray.study.condition import NO_SCENARIO
from nkoray.study.law import VarianceLaw

# A row of running sums per point. Values enter as differences from the point's first, to keep their digits.
_FIELDS = 17
(
    _ESTIMATES,
    _TIME,
    _WEIGHT,
    _SUM,
    _SQUARES,
    _REPORTS,
    _REPORTED_WEIGHT,
    _REPORTED_VARIANCE,
    _PRECISION,
    _PRECISE_SUM,
    _ORIGIN,
    _STEPS,
    _STEP_SQUARES,
    _PENDING,
    _FAILURES,
    _LOWEST,
    _HIGHEST,
) = range(_FIELDS)

_UNKNOWN = -1  # in place of a stream
_PLAIN = (NO_SCENARIO, 0.0, 1.0, -1.0)  # the last four fields of `Results`, which most studies need not store
_MOST_STEPS = 512  # of a chain, from which its memory is learned
_ROUNDING = 1e-12  # of a chain's sum: a step that near a whole number is one
_SURE_OF_NO_NOISE = 5  # replicates that agreed
_ROUGH = 1.05  # a gain from weighting by precision that equally precise replicates should not show


@dataclass(frozen=True)
class Merged:
    """The measured points, in the order of their first results; earlier results lead, sorted by place.

    With noise C for one increment, `mean` has the variance C / weight.
    """

    points: np.ndarray
    mean: np.ndarray
    weight: np.ndarray
    reported: np.ndarray  # the variance of `mean` by the simulator's own account; NaN where it gave none
    squares: np.ndarray  # the spread of replicates: distributed as C times chi-squared with `dof`
    dof: np.ndarray
    lowest: np.ndarray  # of the point's single results
    highest: np.ndarray

    def select(self, rows: np.ndarray) -> "Merged":
        return Merged(*(column[rows] for column in vars(self).values()))

    def negated(self) -> "Merged":
        return replace(self, mean=-self.mean, lowest=-self.highest, highest=-self.lowest)


@dataclass(frozen=True, eq=False)
class Results:
    """A point's single results, in the order told. A chain has one for each increment: what that one added."""

    value: np.ndarray
    weight: np.ndarray
    stream: np.ndarray  # negative where it is not known
    tries: np.ndarray  # how many the point had had before it
    scenario: np.ndarray
    age: np.ndarray  # its chain's increments so far; 0 if it has no chain
    size: np.ndarray  # how many samples its value is the mean of
    digest: np.ndarray  # where `Observations.digests` holds them; negative if it does not

    def __len__(self) -> int:
        return len(self.value)

    def select(self, rows: np.ndarray) -> "Results":
        return Results(*(column[rows] for column in vars(self).values()))


class Observations:
    """What is known and what is awaited at each point, for one simulator, in minimised sign."""

    def __init__(self, law: VarianceLaw) -> None:
        self.law = law
        self.version = 0  # counts results and failures
        self.earlier: dict[int, int] = {}  # by point: the increments that it had before the study began
        self.whole_numbers = True  # whether every result so far has been one
        self._range, self._has_own = (0.0, 0.0), False
        self._table = np.zeros((64, _FIELDS))
        self._size = 0
        self._order: list[int] = []
        self._chains: dict[tuple[int, int], tuple[float, float | None, int]] = {}
        # A list would take four times the memory, and a study may have millions of results.
        self._results: dict[int, array[float]] = defaultdict(partial(array, "d"))  # type: ignore[arg-type]
        self._details: dict[int, array[float]] = defaultdict(partial(array, "d"))  # type: ignore[arg-type]
        self._merged: dict[float, Merged] = {}
        self.digests: list[np.ndarray] = []  # values in one row, and their counts in another
        self.latest_chain: tuple[int, int] | None = None
        self.has_samples = False
        self.sizes_vary = False
        self._size_seen: int | None = None
        self.steps: dict[tuple[int, int], array[float]] = {}  # by point and chain, what each increment added

    @property
    def has_chains(self) -> bool:
        return bool(self.steps)

    @property
    def time(self) -> np.ndarray:
        """Successful increments at each point."""
        return self._table[: self._size, _TIME]

    @property
    def pending(self) -> np.ndarray:
        """Increments planned at each point and not yet told."""
        return self._table[: self._size, _PENDING]

    @property
    def failures(self) -> np.ndarray:
        return self._table[: self._size, _FAILURES]

    def mean(self, point: int) -> float:
        """One point's estimates weighted by time, without merging every other's; NaN if it has none."""
        row = self._table[point]
        return float(row[_ORIGIN] + row[_SUM] / row[_WEIGHT]) if row[_TIME] else np.nan

    @property
    def has_spread(self) -> bool:
        """Whether any point's results have differed."""
        return bool((self._table[:, _HIGHEST] > self._table[:, _LOWEST]).any())

    @property
    def has_no_noise(self) -> bool:
        """Whether an output varies over the space but has never differed between replicates, as a price does.

        A share that is stuck at its least or its most, as other points' are, has not shown that.
        """
        merged = self.merged(np.inf)
        if merged.squares.any() or self.support[1] == 1 or len(distinct := np.unique(merged.mean)) <= 2:
            return False
        is_stuck = [(merged.mean == end) & (np.sum(merged.mean == end) > 1) for end in distinct[[0, -1]]]
        return bool(merged.dof[~np.logical_or(*is_stuck)].sum() >= _SURE_OF_NO_NOISE)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the most that the mean can be: results that have all been counts, or 0 and 1, stay so."""
        if not self.whole_numbers or self._range[0] < 0:
            return -np.inf, np.inf
        return 0.0, 1.0 if self._range[1] <= 1 else np.inf

    def results(self, point: int) -> Results:
        own = np.array(self._results.get(point, ())).reshape(-1, 4).T
        details = np.tile(_PLAIN, (own.shape[1], 1))
        if stored := self._details.get(point):
            details[: len(stored) // 4] = np.array(stored).reshape(-1, 4)
        return Results(*own, *details.T)

    def atoms(self, results: Results) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every value that is kept of these results, sorted; how many samples it stands for; and its row."""
        plain, rows = np.flatnonzero(results.digest < 0), np.flatnonzero(results.digest >= 0)
        digests = [self.digests[int(at)] for at in results.digest[rows]]
        values, counts = np.hstack([[results.value[plain], results.size[plain]], *digests])
        owners = np.append(plain, np.repeat(rows, [each.shape[1] for each in digests])).astype(int)
        order = np.argsort(values, kind="stable")
        order = order[counts[order] > 0]
        return values[order], counts[order], owners[order]

    def grow(self, size: int) -> None:
        while size > len(self._table):
            self._table = np.concatenate([self._table, np.zeros_like(self._table)])
        self._size = max(self._size, size)

    def expect(self, point: int, count: int) -> None:
        self._table[point, _PENDING] += count

    def add_failure(self, point: int) -> None:
        self._table[point, _FAILURES] += 1
        self.version += 1

    def add(
        self,
        point: int,
        value: float | Digest,
        variance: float | None = None,
        *,
        chain: int | None = None,
        time: int = 1,
        stream: int | None = None,
        tries: float = 0.0,
        scenario: int = NO_SCENARIO,
    ) -> None:
        """Take in a result. With `chain`, a number replaces that chain's last estimate and is `time` further on."""
        size, place = 1, -1
        steps = None if chain is None else self.steps.setdefault((point, chain), array("d"))
        self.latest_chain = None if chain is None else (point, chain)
        if isinstance(value, Digest):
            (size, place), value, chain = self._keep(value), value.mean, None
        row = self._table[point].tolist()  # Python's own floats are several times as quick, one at a time.
        is_first, step, weight = row[_TIME] == 0, value, self.law.weight(time)
        if chain is not None:
            if (point, chain) in self._chains:
                last_value, last_variance, last_time = self._chains[point, chain]
                time += last_time
                self._count(row, last_value, last_variance, last_time, -1.0)
                before, now = self.law.weight(last_time), self.law.weight(time)
                if (weight := now - before) > 0:
                    # A chain's moves tell its noise as replicates do: their variance is what the estimate lost.
                    row[_STEPS] += 1
                    row[_STEP_SQUARES] += (value - last_value) ** 2 / (1 / before - 1 / now)
                    step = last_value + (value - last_value) * now / weight
                    if value != last_value and abs(step - round(step, 0)) < _ROUNDING * now * max(
                        abs(value), abs(last_value)
                    ):
                        step = round(step, 0)
            self._chains[point, chain] = (value, variance, time)
        if is_first:
            self._order.append(point)
            row[_LOWEST] = row[_HIGHEST] = value
        if weight > 0:
            row[_LOWEST], row[_HIGHEST] = min(row[_LOWEST], step), max(row[_HIGHEST], step)
            if (
                stream is not None and not self._has_own
            ):  # Earlier results may hold markers, or be of another kind.
                self.whole_numbers, self._range, self._has_own = True, (0.0, 0.0), True
            self._range = min(self._range[0], step), max(self._range[1], step)
            self.whole_numbers = self.whole_numbers and float(step).is_integer()
            self._results[point].extend((step, weight, _UNKNOWN if stream is None else stream, tries))
            if steps is not None and len(steps) < _MOST_STEPS:
                steps.append(step)
            if (details := (scenario, 0 if steps is None else max(time, len(steps)), size, place)) != _PLAIN:
                stored = self._details[point]
                stored.extend(_PLAIN * ((len(self._results[point]) - len(stored)) // 4 - 1) + details)
        if row[_ESTIMATES] == 0:
            row[:_ORIGIN] = [0.0] * _ORIGIN
            row[_ORIGIN] = value
        self._count(row, value, variance, time, 1.0)
        self._table[point] = row
        self._merged.clear()
        self.version += 1

    def mark_earlier(self, point: int, units: np.ndarray) -> None:
        """The point's results so far came before the study, in an order that must be of no account."""
        if point not in self.earlier:
            bisect.insort(self._order, self._order.pop(), key=lambda other: units[other].tolist())
        self.earlier[point] = int(self.time[point])

    def merged(self, worthwhile: float = 0.0) -> Merged:
        """Equivalent observations, weighted by precision (Picheny et al. 2011, eq. 16 and 17).

        Precision is that reported, where every estimate at the point has one and using it divides the variance
        by more than `worthwhile`; otherwise it follows from time. Variances estimated from few samples move with
        their means when noise is skewed, and weighting by them biases the result. So reports are not used as
        weights at all if they differ among the replicates of most points.
        """
        if worthwhile not in self._merged:
            points = np.array(self._order, dtype=int)
            sums = self._table[points].T
            weight = sums[_WEIGHT]
            offset = sums[_SUM] / weight
            replicates = sums[_ESTIMATES] - 1
            squares = np.maximum(sums[_SQUARES] - offset * sums[_SUM], 0.0) * (replicates > 0)
            reported = np.full(len(points), np.nan)
            some = (sums[_REPORTS] > 0) & (sums[_REPORTED_VARIANCE] > 0) & (sums[_PRECISION] > 0)
            if some.any():
                reported[some] = sums[_REPORTED_VARIANCE, some] / (
                    sums[_REPORTED_WEIGHT, some] * weight[some]
                )
                full, gain = some & (sums[_REPORTS] == sums[_ESTIMATES]), reported * sums[_PRECISION]
                repeated = gain[full & (replicates > 0)]
                full &= gain > (np.inf if len(repeated) >= 3 and np.median(repeated) > _ROUGH else worthwhile)
                reported[full] = 1 / sums[_PRECISION, full]
                offset[full] = sums[_PRECISE_SUM, full] * reported[full]
            self._merged[worthwhile] = Merged(
                points,
                sums[_ORIGIN] + offset,
                weight,
                reported,
                squares + sums[_STEP_SQUARES],
                replicates + sums[_STEPS],
                sums[_LOWEST],
                sums[_HIGHEST],
            )
        return self._merged[worthwhile]

    def _keep(self, digest: Digest) -> tuple[int, int]:
        self.sizes_vary |= self.has_samples and digest.size != self._size_seen
        self.has_samples, self._size_seen = True, digest.size
        if len(digest.values):
            self.digests.append(np.array([digest.values, digest.counts], dtype=float))
        return digest.size, len(self.digests) - 1 if len(digest.values) else -1

    def _count(self, row: list[float], value: float, variance: float | None, time: int, sign: float) -> None:
        weight = self.law.weight(time)
        offset = value - row[_ORIGIN]
        terms = [1.0, time, weight, weight * offset, weight * offset * offset]
        # A reported 0 is more often rounding than exactness, so the noise there is learned instead.
        if variance and variance > 1e-250:
            terms += [1.0, weight, weight * weight * variance, 1 / variance, offset / variance]
        for field, term in enumerate(terms):
            row[field] += sign * term
