"""A result as a notebook shows it. It fits no model, so it appears at once."""

from collections.abc import Iterable, Sequence
from html import escape

from nkoray.phrases import ENDINGS, counted, setting
from nkoray.results.comparison import comparison_table, conclusion_words
from nkoray.results.result import Result
from nkoray.results.wording import (
    FEASIBILITY,
    dropped_words,
    front_table,
    gain_words,
    interval_words,
    requirement_words,
    value_words,
)
from nkoray.study import Estimate


def as_html(result: Result) -> str:
    failed = f", {result.failures:,} failed" if result.failures else ""
    ending = _line(
        f"{counted(result.increments, 'increment')}{failed}. {ENDINGS.get(result.stop_reason, '')}"
    )
    if not result.params:
        return _line("There is no answer yet: no increment has succeeded.") + ending
    outputs = result.outputs or {"value": Estimate(result.value, result.sd, result.interval)}
    parts = [
        _table(
            ["Parameter", "Provisional answer" if result.provisional else "Answer"],
            [(name, setting(value)) for name, value in result.params.items()],
        ),
        _table(
            ["Output", "Estimate", "95% interval"],
            [(name, value_words(each), interval_words(each)) for name, each in outputs.items()],
        ),
        _line(result.feasibility and FEASIBILITY[result.feasibility]),
        *(
            _line(f"{each.constraint}: {requirement_words(each)}.")
            for each in (*result.requirements, *result.targets)
        ),
        _line(gain_words(result)),
    ]
    if result.comparison is not None:
        parts += [_line(conclusion_words(result)), _table(*comparison_table(result))]
    if result.front is not None:
        count, (headings, rows) = len(result.front), front_table(result)
        opening = f"The front has {counted(count, 'trade-off')}{', among them' * (len(rows) < count)}:"
        parts += [_line(opening), _table(headings, rows)]
    parts += [_line(f"Note: {note}") for note in (dropped_words(result), *result.notes) if note]
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}{ending}</div>'


def _line(text: str | None) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return (
            "<tr>" + "".join(f'<{tag} style="text-align: left">{escape(c)}</{tag}>' for c in cells) + "</tr>"
        )

    return f"<table><thead>{line(headings, 'th')}</thead><tbody>{''.join(line(r, 'td') for r in rows)}</tbody></table>"
