"""A result as titled tables, which the terminal, notebooks and reports each lay out in their own way."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nkoray.phrases import (
    ENDINGS,
    MOST_NAMED,
    counted,
    evenly,
    free_name,
    setting,
    significant,
    to_precision,
    with_margin,
)
from nkoray.results import wording
from nkoray.results.comparison import comparison_table, conclusion_words
from nkoray.results.result import Result
from nkoray.results.wording import estimate_words, interval_words, precision, requirement_words, value_words
from nkoray.study import Estimate, Goal
from nkoray.study.condition import MOST_SWEPT

_OF_FEW = "Each interval is of its scenario alone, and is no verdict."
_OF_MANY = "These looked the worst, partly by chance."
_OF_THE_MIX = "Only worst(...) puts a limit on each scenario, and not on their mix."


class Passage(NamedTuple):
    """Without rows it is a paragraph."""

    title: str
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    remark: str = ""


def sections(result: Result, goal: Goal, heading: str) -> Iterator[Passage]:
    """All that was found. It fits no model, so it appears at once."""
    yield _answer(result, goal, heading)
    if len(result.outputs) > bool(goal.value_output):
        rows = [
            (name, estimate_words(each) + (f", for {goal.role(name)}" if name in goal.targets else ""))
            for name, each in result.outputs.items()
        ]
        means = " (a bare name is that output's mean)" * bool(goal.measures)
        yield Passage(f"Outputs at the answer{means}", (), rows)
    feasibility = wording.FEASIBILITY.get(result.feasibility or "", "")
    for title, found in ((feasibility, result.requirements), ("Targets", result.targets)):
        if found:
            yield Passage(title, (), [(each.constraint, requirement_words(each)) for each in found])
    if gain := wording.gain_words(result):
        yield Passage(gain)
    if result.front is not None:
        yield front_section(result)
    if result.comparison is not None:
        headings, designs = comparison_table(result)
        rest = len(result.comparison) - len(designs)
        title = "Designs, best first. All the bounds hold together, with 95% confidence."
        yield Passage(title, headings, designs, f"and {rest:,} more, in result.json" * bool(rest))
        yield Passage(conclusion_words(result))
    yield from breakdowns(result, goal)
    yield from (Passage(f"Note: {note}") for note in wording.notes_of(result))
    cheap = {} if result.by_fidelity is None else dict(result.by_fidelity.increments.iloc[:-1])
    among = "".join(f", {n:,} {kind}" for kind, n in (*cheap.items(), ("failed", result.failures)) if n)
    yield Passage(f"{counted(result.increments, 'increment')}{among}. {ENDINGS.get(result.stop_reason, '')}")


def front_section(result: Result, most: int = 12) -> Passage:
    """An even choice of the rows, with the answer's among them."""
    names, settings = wording.front_settings(result)
    outputs, rows = [wording.front_columns(result, name) for name in result.outputs], []
    answer = [row for row, each in enumerate(settings) if each == result.params]
    for row in sorted({*evenly(len(settings), most), *answer}):
        cells = [with_margin(of["value"][row], (of["high"][row] - of["low"][row]) / 2) for of in outputs]
        if row in answer:
            cells = [estimate_words(each, "") for each in result.outputs.values()]
        rows.append(
            ["the answer" * (row in answer), *(setting(settings[row].get(n, "")) for n in names), *cells]
        )
    shown = f"{len(rows)} of {len(settings)}; result.json has all" if len(rows) < len(settings) else len(rows)
    return Passage(f"Trade-offs on the front ({shown})", ["", *names, *result.outputs], rows)


def breakdowns(result: Result, goal: Goal) -> Iterator[Passage]:
    """By scenario, the requirements first and of a long table alone; and by fidelity."""
    if (table := result.by_scenario) is not None and table.increments.any():
        names, said = [each.output for each in goal.limits], set[str]()
        for name in dict.fromkeys(names if names and len(table) > MOST_SWEPT else [*names, *goal.aims]):
            if (section := _by_scenario(table, goal, name, precision(result.outputs[name]), said)).rows:
                yield section
    if result.by_fidelity is not None:
        yield by_fidelity(result.by_fidelity)


def by_fidelity(table: Any) -> Passage:
    truth, rows = table.index[-1], []
    for each in table.itertuples():
        seen = "too few to tell" if math.isnan(each.agreement) else f"{each.agreement:z.2f}"
        agreement = f"{seen} at {counted(each.pairs, 'setting')}: {'not ' * (not each.trusted)}trusted"
        costs = significant(each.relative_cost, 2), f"{each.increments:,}", significant(each.spent, 4)
        rows.append([each.Index, *costs, agreement * (each.Index != truth)])
    headings = "Level", "Cost of one", "Increments", "Budget spent", f"Correlation with {truth}"
    return Passage("By fidelity", headings, rows, f"The budget and every claim are in terms of {truth}.")


def _answer(result: Result, goal: Goal, heading: str) -> Passage:
    if not result.params:
        opening = f"No answer{heading}" if heading else "There is no answer yet"
        return Passage(f"{opening}: no increment has succeeded.")
    unended = ", as the study has not ended" * (result.stop_reason != "time_budget")
    value = Estimate(result.value, result.sd, result.interval)
    # A measure's interval is lopsided, and an SD beside it would promise too much.
    has_sd = precision(value) > 0 and goal.first not in goal.measures
    rows = [
        *((name, setting(chosen)) for name, chosen in result.params.items()),
        (goal.value_name, value_words(value) + f" (SD {to_precision(value.sd, value.sd)})" * has_sd),
        ("95% interval", interval_words(value) + f" (provisional{unended})" * result.provisional),
    ]
    design = f": {result.design}" * bool(result.design)
    return Passage(f"Answer{heading} ({goal.answer_words}){design}", (), rows)


def _by_scenario(table: Any, goal: Goal, name: str, overall: float, said: set[str]) -> Passage:
    """Of a long table, only the worst. Its warnings are those not yet `said`, and join them."""
    column, is_long = free_name(name, ("scenario", "weight", "increments")), len(table) > MOST_SWEPT
    run, limits = table[table[column].notna()], [each for each in goal.limits if each.output == name]
    values, aim = run[column].to_numpy(), goal.targets[name].value if name in goal.targets else 0.0
    slacks = np.min([each.slack(values) for each in limits] or [-goal.shortfall(name, values, aim, 0)], 0)
    missed, rows = int((slacks < 0).sum()) * bool(limits), []
    for scenario, row in run.iloc[np.argsort(slacks)[: MOST_NAMED if is_long else None]].iterrows():
        found = Estimate(row[column], overall or math.nan, (row[f"{column}_low"], row[f"{column}_high"]))
        shown = estimate_words(found, "") if row.increments > 1 else f"{value_words(found)} (one increment)"
        beyond = [" and ".join(each.text for each in limits if each.slack(found.value) < 0)] * bool(missed)
        shares = f"{significant(100 * row.weight, 2)}%", f"{row.increments:,.0f}"
        rows.append([scenario, shown, *beyond, *shares])
    is_each = name in goal.measures and goal.measures[name].has("worst")
    count = f"{len(run):,} of the {len(table):,} scenarios were run at the answer"
    count += f", and {missed:,} looked beyond the limit." if limits else "."
    remarks = [count] * (is_long or len(run) < len(table)) + [_OF_MANY if is_long else _OF_FEW]
    remarks = [each for each in remarks + [_OF_THE_MIX] * (missed and not is_each) if each not in said]
    said.update(set(remarks) - {count})
    title = re.sub(r"^worst\((.*)\)$", r"\1", name) if is_each and goal.measures[name].sole_term else name
    headings = (
        "Scenario",
        "Estimate (95% interval)",
        *["Seems to miss"] * bool(missed),
        "Weight",
        "Increments",
    )
    return Passage(f"{title} by scenario, the worst first", headings, rows, " ".join(remarks))
