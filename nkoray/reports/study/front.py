"""The trade-offs between several objectives."""

import itertools
from typing import Any

from nkoray.optimizer import Result
from nkoray.phrases import setting
from nkoray.reports.figures import BLUE, Picture, label, new_figure, picture
from nkoray.reports.study.surface import STAR
from nkoray.results.wording import estimate_words, front_columns, front_settings
from nkoray.study import Goal


def trade_offs(result: Result, goal: Goal) -> dict[str, Any]:
    """For the still figure and the interactive one."""
    settings = front_settings(result)[1]
    return {
        "objectives": [{"name": name, **front_columns(result, name)} for name in goal.objectives],
        "settings": [
            [f"{name} = {setting(value)}" for name, value in each.items()][:12] for each in settings
        ],
        "at_answer": [estimate_words(result.outputs[name]) for name in goal.objectives],
        "row": settings.index(result.params) if result.params in settings else None,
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
