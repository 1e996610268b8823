"""The claims that a `Result` makes, each held against the truth. A new kind is a function in `_SCORERS`."""

import math
from typing import NamedTuple

VERDICT, PROMISE, INTERVAL = 0.025, 0.05, 0.07
LIMITS = {
    **dict.fromkeys(["confirmed", "violated", "requirement confirmed", "requirement violated"], VERDICT),
    **dict.fromkeys(["target confirmed", "target violated"], VERDICT),
    **dict.fromkeys(["converged", "better than the baseline"], PROMISE),
    **dict.fromkeys(
        ["value", "needed output", "other output", "margin", "gain", "front", "measure"], INTERVAL
    ),
}
"""For each kind of claim, the share that may be wrong."""

_ROUNDING = 1e-9


class Claim(NamedTuple):
    kind: str
    wrong: bool
    detail: str
    width: float | None = None
    """Of an interval, in SDs of one run's noise. None where there is no noise to compare it with."""


def claims_of(world, result):
    return [claim for scorer in _SCORERS for claim in scorer(world, result)] if result.params else []


def verdicts_of(world, result):
    """Pairs of a question that the study put and the answer that it got, silence included."""
    verdicts = [("answer", "given" if result.params else "none")]
    if world.limits:
        question = "feasibility, where limits " + ("can be met" if world.can_be_met else "cannot be met")
        verdicts.append((question, str(result.feasibility)))
    if world.limits and world.can_be_met and result.params:
        verdicts.append(("truly feasible, where limits can be met", _word(all(_met(world, result).values()))))
    verdicts += [("requirement", each.verdict) for each in result.requirements]
    verdicts += [("target", each.verdict) for each in result.targets]
    if "tolerance" in world.options:
        verdicts.append(("converged", _word(result.stop_reason == "converged")))
    if result.gain:
        question = f"better than the baseline ({world.features['baseline']})"
        verdicts.append((question, _word(result.gain.interval[0] > 0)))
    return verdicts


def _feasibility(world, result):
    met, margins = _met(world, result), world.margins(result.params)
    yield from _verdict("", result.feasibility, all(met.values()), f"true margins {margins}")
    for each in result.requirements:
        text, output = each.constraint, world.truths[each.output]
        yield from _verdict(
            "requirement ", each.verdict, met[text], f"{text}: true margin {margins[text]:.6g}"
        )
        yield from _interval("margin", text, each.margin.interval, margins[text], output, result.params)


def _targets(world, result):
    for each in result.targets:
        output, (target, tolerance) = world.outputs[each.output], world.targets[each.output]
        miss = abs(output.mean(result.params) - target)
        is_met = miss <= (tolerance or 0.01 * (abs(target) or 1)) + _slack(output)
        yield from _verdict("target ", each.verdict, is_met, f"{each.constraint}: true miss {miss:.6g}")


def _convergence(world, result):
    """Where the limits cannot be met there is no best value, and so no regret."""
    if result.stop_reason == "converged" and "tolerance" in world.options and world.can_be_met:
        regret, tolerance = world.gain(world.optimum, over=result.params), world.options["tolerance"]
        yield Claim("converged", regret > tolerance, f"regret {regret:.6g}, tolerance {tolerance:.6g}")


def _gain(world, result):
    if result.gain is not None:
        gain = world.gain(result.params, over=world.options["baseline"])
        if result.gain.interval[0] > 0:
            yield Claim("better than the baseline", gain <= 0, f"true gain {gain:.6g}")
        yield from _interval("gain", "gain", result.gain.interval, gain, _objective(world), result.params)


def _estimates(world, result):
    params = result.params
    yield from _interval("value", "value", result.interval, world.value(params), _objective(world), params)
    for name, estimate in result.outputs.items():
        if name == "calls":
            continue
        kind, output = "needed output" if name in world.needed else "other output", world.truths[name]
        kind = "measure" if name in world.measures else kind
        yield from _interval(kind, name, estimate.interval, output.mean(params), output, params)


def _front(world, result):
    for index, row in enumerate([] if result.front is None else result.front.to_dict("records")):
        params = {name: row[name] for name in world.geometry.space}
        for name, output in world.truths.items():
            ends = row.get(f"{name}_low", math.nan), row.get(f"{name}_high", math.nan)
            yield from _interval("front", f"row {index}, {name}", ends, output.mean(params), output, params)


_SCORERS = (_feasibility, _targets, _convergence, _gain, _estimates, _front)


def _verdict(prefix, verdict, is_met, detail):
    if verdict in ("confirmed", "violated"):
        yield Claim(prefix + verdict, bool(is_met) != (verdict == "confirmed"), detail)


def _interval(kind, label, ends, truth, output, params):
    """`output` gives the scale, and is None for a sum of squared misses."""
    low, high = ends
    if not (math.isnan(low) or math.isnan(high)):
        sd, slack = (output.sd(params), _slack(output)) if output else (0, _ROUNDING * truth)
        detail = f"{label}: ({low:.6g}, {high:.6g}), truly {truth:.6g}"
        yield Claim(kind, not low - slack <= truth <= high + slack, detail, (high - low) / sd if sd else None)


def _met(world, result):
    margins = world.margins(result.params)
    return {each.text: margins[each.text] >= -_slack(world.truths[each.output]) for each in world.limits}


def _objective(world):
    return None if world.targets else world.truths[world.first]


def _slack(output):
    return _ROUNDING * abs(output.scale)


def _word(is_so):
    return "yes" if is_so else "no"
