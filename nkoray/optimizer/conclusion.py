"""From a method's answer to the fields of a `Result`, in the user's terms."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from nkoray.optimizer.estimates import with_outputs
from nkoray.optimizer.history import free_name
from nkoray.optimizer.noise_check import noise_warnings
from nkoray.optimizer.result import Requirement
from nkoray.study import Answer, Estimate, Limit, Study, TradeOff

if TYPE_CHECKING:
    import pandas as pd

NO_ANSWER: Mapping[str, Any] = {"value": math.nan, "sd": math.nan, "interval": (math.nan, math.nan)}

_WORST_FIRST = ("violated", "undecided", "confirmed")


def conclusion(study: Study, answer: Answer, names: Collection[str]) -> dict[str, Any]:
    """`names` are those of the outputs that the simulator has given."""
    answer = with_outputs(study, answer, dict.fromkeys([*study.goal.needed, *names]))
    requirements = _requirements(study.goal.limits, answer)
    by_margins = min((each.verdict for each in requirements), key=_WORST_FIRST.index, default=None)
    notes = [*answer.notes, *noise_warnings(study)]
    if empty := [name for name in names if name not in answer.outputs]:
        notes.append(f"These outputs never had a number, and are not estimated: {', '.join(empty)}.")
    trade_offs = answer.front or (TradeOff(answer.unit, answer.outputs),)
    return vars(answer.estimate(study.sign)) | {
        "params": study.points.params_at(answer.unit),
        "outputs": answer.outputs,
        "feasibility": answer.feasibility or by_margins,
        "requirements": requirements,
        "gain": answer.gain or _unknown_gain(study, answer),
        "front": _front(study, trade_offs, list(answer.outputs)) if len(study.goal.objectives) > 1 else None,
        "notes": tuple(notes),
        "dropped": int(answer.dropped),
    }


def _requirements(limits: Sequence[Limit], answer: Answer) -> tuple[Requirement, ...]:
    """The method's own verdict stands wherever it settles a constraint, so that the two never disagree."""
    settled = answer.feasibility if answer.feasibility == "confirmed" or len(limits) == 1 else None
    requirements = []
    for limit in limits:
        output = answer.outputs[limit.output]
        low, high = sorted(limit.sign * (limit.bound - end) for end in output.interval)
        verdict = settled or ("confirmed" if low >= 0 else "violated" if high < 0 else "undecided")
        margin = Estimate(limit.sign * (limit.bound - output.value), output.sd, (low, high))
        requirements.append(Requirement(limit.text, limit.output, margin, verdict))
    return tuple(requirements)


def _unknown_gain(study: Study, answer: Answer) -> Estimate | None:
    """For a study with a baseline whose method has not compared the two yet."""
    if study.baseline is None:
        return None
    if study.points.find(answer.unit) == study.baseline:
        return Estimate(0.0, 0.0, (0.0, 0.0))
    rough = math.nan if study.goal.targets else study.observations.mean(study.baseline) - answer.value
    return Estimate(rough, math.nan, (-math.inf, math.inf))


def _front(study: Study, trade_offs: Sequence[TradeOff], outputs: Sequence[str]) -> "pd.DataFrame":
    """A column for each parameter and output, then the ends of the outputs' intervals. The best in the first leads."""
    import pandas as pd

    ordered = sorted(trade_offs, key=lambda each: study.sign * each.outputs[study.goal.first].value)
    front = pd.DataFrame([study.points.params_at(each.unit) for each in ordered])
    for name in outputs:
        column = free_name(f"output_{name}" if name in study.space.names else name, front.columns)
        front[column] = [each.outputs[name].value for each in ordered]
    for name in outputs:
        for index, end in enumerate(("low", "high")):
            front[free_name(f"{name}_{end}", front.columns)] = [
                each.outputs[name].interval[index] for each in ordered
            ]
    return front
