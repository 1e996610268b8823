"""A comparison of designs as the fields of a `Result`, and in words."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from nkoray.inference.breakdown import by_scenario
from nkoray.inference.comparison import Comparison
from nkoray.inference.holdout import Holdout
from nkoray.inference.noise_check import noise_warnings
from nkoray.inference.verdicts import overall, verdicts
from nkoray.phrases import counted, free_name, listed, setting, to_precision
from nkoray.results.fields import indexed
from nkoray.results.result import Result
from nkoray.results.wording import estimate_words
from nkoray.study import Estimate, Study, signed
from nkoray.study.designs import Listed


def comparison_fields(study: Study, names: Iterable[str], *, ended: bool) -> dict[str, Any]:
    import pandas as pd

    assert isinstance(study.space, Listed)
    found, goal = Comparison(study, at_end=ended and study.stop_reason != "converged"), study.goal
    winner, own, labels = int(found.ranking[0]), found.means[goal.first], study.space.labels
    others = [name for name in names if name not in found.means and study.observations_of(name).time[winner]]
    means = found.means | {name: found.paired(name, only=[winner]).means for name in others}
    outputs, (gaps, behind) = {name: each.at(winner) for name, each in means.items()}, found.standings()
    columns = {
        "value": own.value,
        "low": own.low,
        "high": own.high,
        "increments": found.tries.astype(int),
        "feasibility": _verdicts(found.is_confirmed, found.is_violated) if goal.limits else None,
        "contender": found.contenders,
        "behind": behind,
        "gap": gaps.value,
        "gap_low": gaps.low,
        "gap_high": gaps.high,
        "failures": study.observations.failures.astype(int),
    }
    for limit, (_, _, low, high) in zip(goal.limits, found.slacks, strict=True):
        columns[free_name(limit.text, columns)] = _verdicts(low >= 0, high < 0)
    gains = None if study.baseline is None else found.less(study.baseline, to_show=True)
    requirements = verdicts(goal.limits, outputs, fresh=True)
    return vars(outputs[goal.first]) | {
        "params": dict(study.points.params[winner]),
        "design": labels[winner],
        "comparison": pd.DataFrame(columns, index=pd.Index(labels, name="design")).iloc[found.ranking],
        "outputs": outputs,
        "feasibility": overall(requirements),
        "requirements": requirements,
        "gain": None if gains is None else signed(gains.at(winner), -1),
        "notes": (*_notes(found, labels, ended), *noise_warnings(study)),
        "confirmed": ended,
        "by_scenario": indexed(by_scenario(found.estimator, Holdout(winner))),
    }


def _verdicts(is_confirmed: np.ndarray, is_violated: np.ndarray) -> np.ndarray:
    return np.select([is_violated, is_confirmed], ["violated", "confirmed"], "undecided")


def _notes(found: Comparison, labels: list[str], ended: bool) -> Iterable[str]:
    if failed := [labels[each] for each in found.ranking if found.study.observations.failures[each]]:
        yield (
            f"Runs of {listed(failed)} failed. Estimates are of the runs that did not, and bounds allow for the worst "
            "having failed. They are open if a design fails more than the others. One that mostly fails is last."
        )
    if ended and (waiting := found.objective.waiting):
        yield f"The bounds leave out {counted(waiting, 'result')} that overtook a run which was cut off."
    if ended and (few := int((found.contenders & ~np.isfinite(found.less(found.ranking[0]).low)).sum())):
        yield f"The budget was too small to bound {counted(few, 'design')}. Allow at least ten increments for each."


def conclusion_words(result: Result) -> str:
    table, winner = result.comparison, result.design
    assert table is not None and result._snapshot is not None
    rivals = [name for name in table.index[table.contender] if name != winner]
    if not table.contender.any():
        return f"No design meets the requirements. The nearest is {winner}."
    if len(table) == 1:
        return f"{winner} is the only design."
    if result.feasibility == "undecided":
        return f"{winner} leads, but is not shown to meet the requirements."
    if not rivals:
        return f"{winner} is the best{' that meets the requirements' * bool(result.requirements)}, with 95% confidence."
    behind, tolerance = table.behind.iloc[0], result._snapshot.tolerance
    within = f", which is within the tolerance of {setting(tolerance)}" if behind <= (tolerance or -1) else ""
    bound = f" It is at most {to_precision(behind, behind)} behind the best{within}." * bool(behind < np.inf)
    if (table.feasibility[rivals] == "undecided").any():
        return f"{winner} leads, but {listed(rivals)} may yet be the best.{bound}"
    return f"{winner} leads, but cannot be told apart from {listed(rivals)}.{bound}"


def comparison_table(result: Result, most: int = 20) -> tuple[list[str], list[list[str]]]:
    """The headings and the first rows."""
    assert result.comparison is not None
    limits, rows = list(result.comparison.columns[::-1][: len(result.requirements)])[::-1], []
    for name, row in result.comparison.head(most).iterrows():
        value = Estimate(row.value, np.nan, (row.low, row.high))
        gap = Estimate(row.gap, np.nan, (row.gap_low, row.gap_high))
        behind = "" if name == result.design else estimate_words(gap, "")
        runs = f"{row.increments:,}" + f" ({row.failures:,} failed)" * bool(row.failures)
        rows.append([name, estimate_words(value, ""), behind, runs, *row[limits], standing(row, result)])
    objective = f"{result._goal.value_name} (bounds)"
    return ["Design", objective, "Behind the winner", "Runs", *limits, "Verdict"], rows


def standing(row: Any, result: Result) -> str:
    if row.feasibility == "violated":
        return "misses a requirement"
    if row.name == result.design:
        return "the winner"
    if np.isnan(row.value):
        return "no result"
    if not row.contender:
        return "beaten"
    is_open = "undecided" in (row.feasibility, result.feasibility)
    return "may be the best" if is_open else "cannot be told apart"
