"""A result as a notebook shows it."""

from collections.abc import Sequence
from html import escape

from nkoray.results.result import Result
from nkoray.results.sections import sections
from nkoray.study import UNNAMED, Goal


def as_html(result: Result) -> str:
    parts, goal = [], result._goal if result._snapshot else Goal({next(iter(result.outputs), UNNAMED): 1.0})
    for title, headings, rows, remark in sections(result, goal, ""):
        table = f"<table>{_row(headings, 'th')}{''.join(_row(row, 'td') for row in rows)}</table>"
        parts += [f"<p>{escape(title)}</p>", table * bool(rows), f"<p>{escape(remark)}</p>" * bool(remark)]
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(cells: Sequence[str], tag: str) -> str:
    row = "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
    return row and f"<tr>{row}</tr>"
