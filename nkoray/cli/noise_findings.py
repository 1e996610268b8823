"""What a trial shows of a simulator's noise, and of how it follows its random streams."""

import math
import statistics
from collections.abc import Mapping, Sequence

from nkoray.inference.noise_check import disagreement, is_too_quiet
from nkoray.phrases import counted
from nkoray.readers.results import Measurement
from nkoray.study import Z95

Rows = list[tuple[str, str]]

# With three degrees of freedom, a sample SD is over 4 times the true one with a chance below 1e-9.
_SUSPECT_RATIO = 4
_CHANCE = 2e-3
_WORTHWHILE = 0.5  # a correlation that halves the variance of a difference


def noise_rows(runs: Sequence[Measurement], chains: Sequence[int | None], *, others_vary: bool) -> Rows:
    """Of one output at one point."""
    reported = [math.sqrt(variance) for _, variance in runs if variance is not None]
    is_one_chain = chains[0] is not None and len(set(chains)) == 1
    if chains[0] is not None:
        reported = reported[:1]
    told = statistics.fmean(reported) if reported else None
    rows = [("reported noise", "none: the study learns it" if told is None else f"SD {told:.2g}")]
    if len(runs) < 2:
        return rows

    values = [value for value, _ in runs]
    if len(set(values)) == 1 and others_vary and not told:
        return [("noise", "none seen: all values are equal")]
    if len(set(values)) == 1:
        cure = "does the chain go on from its state?" if is_one_chain else "does the seed reach it?"
        rows.append(("seen noise", f"none: all values are equal. If the simulator is random, {cure}"))
        return rows + [("doubt", disagreement(told or 0, 0))] * bool(told)
    if is_one_chain:
        # If each estimate is the mean so far, these are the values of the single increments.
        values = [(t + 1) * value - t * values[t - 1] for t, value in enumerate(values)]
    seen = statistics.stdev(values)
    rows.append(("seen noise", f"SD {seen:.2g} (rough: from {counted(len(runs), 'increment')})"))
    if told is not None and len(runs) >= 4 and not is_one_chain and seen > _SUSPECT_RATIO * told:
        question = "the values vary far more than reported. Is the error an SD or a variance?"
        rows.append(("doubt", f"{question} {disagreement(told, seen)}"))
    elif told and is_too_quiet((seen / told) ** 2, len(runs) - 1, _CHANCE):
        rows.append(("doubt", disagreement(told, seen)))
    return rows


def stream_rows(outputs: Mapping[str, Sequence[tuple[float, float]]], is_on: bool) -> Rows:
    """For each output, two runs of one point and stream, and then pairs of nearby points, each on one stream."""
    rows: Rows = []
    correlations, varies = {}, False
    for name, (twice, *pairs) in outputs.items():
        spread = statistics.pstdev([first for first, _ in pairs]) if pairs else 0.0
        varies |= spread > 0 or not pairs
        if not rows and not math.isclose(*twice, rel_tol=1e-9, abs_tol=0.01 * spread):
            finding = (
                f"the same point and stream gave {twice[0]:.6g} and then {twice[1]:.6g}: the simulator ignores its "
                "seed, at least in part. Draw all randomness from `rng` or `{seed}`, or no study can be repeated."
            )
            rows.append(("streams", finding))
        if len(pairs) >= 3 and spread and len({second for _, second in pairs}) > 1:
            correlations[name] = statistics.correlation(*zip(*pairs, strict=True))
    if len(pairs) > 1 and not (varies or rows):
        return [
            ("streams", "every stream gives the same value: the simulator has no noise, or ignores its seed")
        ]
    if not correlations:
        return rows
    listed = ", ".join(
        f"{each:.2f}" + f" for {name}" * (len(outputs) > 1) for name, each in correlations.items()
    )
    found = f"{listed} between nearby points on common streams (from {counted(len(pairs), 'pair')})"
    best = max(correlations, key=lambda name: correlations[name])  # Sharing streams costs the others little.
    advice = _advice(correlations[best], len(pairs), is_on, f" of {best}" * (len(correlations) > 1))
    return [*rows, ("correlation", found), ("advice", advice)]


def _advice(correlation: float, pairs: int, is_on: bool, of_output: str) -> str:
    """By Fisher's interval for the correlation."""
    centre = math.atanh(min(max(correlation, -0.999999), 0.999999))
    reach = Z95 / math.sqrt(pairs - 3) if pairs > 3 else math.inf
    low, high = math.tanh(centre - reach), math.tanh(centre + reach)
    if low > 0 and correlation >= _WORTHWHILE:
        cut = "nearly all" if correlation > 0.99 else f"about {correlation:.0%}"
        verb = "keep" if is_on else "set"
        return f"{verb} `common_random_numbers: true`. It takes {cut} of the variance out of comparisons{of_output}."
    if high < _WORTHWHILE or (pairs >= 20 and correlation < _WORTHWHILE):
        return f"common random numbers would gain little: {'turn' if is_on else 'leave'} common_random_numbers off."
    return "too few pairs to tell whether common_random_numbers would help. Try --increments 20."
