"""The trade-offs between several objectives."""

import itertools
from typing import Any

import numpy as np

from nkoray.optimizer import Result
from nkoray.phrases import evenly, setting, to_precision
from nkoray.reports.page import BLUE, Picture, label, new_figure, picture
from nkoray.reports.study.surface import STAR
from nkoray.study import Goal

_MOST_ROWS = 15


def trade_offs(result: Result, goal: Goal) -> dict[str, Any]:
    """For the still figure and the interactive one."""
    assert result.front is not None
    settings = result.front[list(result.params)].to_dict("records")
    return {
        "objectives": [{"name": name, **_columns(result, name)} for name in goal.objectives],
        "settings": [
            [f"{name} = {setting(value)}" for name, value in each.items()][:12] for each in settings
        ],
        "answer": [result.outputs[name].value for name in goal.objectives],
    }


def front_figure(drawn: dict[str, Any]) -> Picture:
    pairs = list(itertools.combinations(range(len(drawn["objectives"])), 2))
    columns = min(len(pairs), 3)
    figure = new_figure(4.0 if len(pairs) == 1 else len(pairs))
    for panel, pair in zip(
        figure.subplots(len(pairs) // columns, columns, squeeze=False).flat, pairs, strict=True
    ):
        across, up = (drawn["objectives"][index] for index in pair)
        panel.hlines(up["value"], across["low"], across["high"], BLUE, alpha=0.4, lw=1)
        panel.vlines(across["value"], up["low"], up["high"], BLUE, alpha=0.4, lw=1)
        panel.scatter(across["value"], up["value"], 18, BLUE)
        panel.scatter(*(drawn["answer"][index] for index in pair), **STAR)
        panel.set(xlabel=label(across["name"]), ylabel=label(up["name"]))
    return picture(
        figure,
        "The trade-offs by the models, with their bands. These are not 95% intervals: only the star, which is the "
        "answer and a balanced trade-off, was measured afresh.",
    )


def front_table(result: Result) -> tuple[list[str], list[list[str]]]:
    """The headings, and an even choice of the rows with the answer's among them."""
    assert result.front is not None
    settings = result.front[list(result.params)].to_dict("records")
    outputs = [_columns(result, name) for name in result.outputs]
    rows = []
    even = evenly(len(settings), _MOST_ROWS)
    for row in sorted({*even, *(row for row, each in enumerate(settings) if each == result.params)}):
        cells = [setting(value) for value in settings[row].values()]
        for output in outputs:
            reach = (output["high"][row] - output["low"][row]) / 2
            cells.append(" ± ".join(to_precision(x, reach) for x in (output["value"][row], reach)))
        rows.append(["the answer" if settings[row] == result.params else "", *cells])
    return ["", *result.params, *result.outputs], rows


def _columns(result: Result, output: str) -> dict[str, np.ndarray]:
    """By place, since a column gives up its name where a parameter has it."""
    assert result.front is not None
    first, number, count = len(result.params), list(result.outputs).index(output), len(result.outputs)
    places = {"value": number, "low": count + 2 * number, "high": count + 2 * number + 1}
    return {key: result.front.iloc[:, first + place].to_numpy(float) for key, place in places.items()}
