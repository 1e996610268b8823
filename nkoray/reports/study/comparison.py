"""The report of a study of `Designs`."""

from typing import Any

import numpy as np

from nkoray.optimizer import Result
from nkoray.phrases import setting
from nkoray.reports.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, Picture, label, new_figure, picture
from nkoray.results.comparison import comparison_table, conclusion_words, standing
from nkoray.results.wording import estimate_words, gain_words, requirement_words
from nkoray.store.stored import StoredStudy
from nkoray.study.designs import Listed

_MOST_LISTED, _MOST_DRAWN = 100, 25
_COLOURS = {"the winner": GREEN, "may be the best": ORANGE, "beaten": GREY, "misses a requirement": RED}


def comparison(stored: StoredStudy) -> tuple[dict[str, Picture | None], dict[str, Any]]:
    """Its figure, and all else that only its page has."""
    result, space = stored.result, stored.optimizer.study.space
    assert isinstance(space, Listed)
    if result.comparison is None:
        return {}, {"space": space}
    inputs = dict(zip(space.labels, space.rows, strict=True))
    return {"comparison": _differences(result, stored.optimizer.study.tolerance)}, {
        "space": space,
        "findings": list(filter(None, [conclusion_words(result), gain_words(result)])),
        "table": comparison_table(result, _MOST_LISTED),
        "outputs": [(name, estimate_words(each, "")) for name, each in result.outputs.items()]
        + [(each.constraint, requirement_words(each)) for each in result.requirements],
        "inputs": [
            [name, *(setting(inputs[name].get(key, "")) for key in space.names)]
            for name in result.comparison.index[:_MOST_LISTED]
        ],
    }


def _differences(result: Result, tolerance: float | None) -> Picture:
    assert result.comparison is not None
    table = result.comparison.head(_MOST_DRAWN)
    figure = new_figure(1.1 + 0.26 * len(table))
    axes, ends = figure.subplots(), table[["gap", "gap_low", "gap_high"]].to_numpy().ravel()
    low, high = (extreme([0.0, -(tolerance or 0.0), *ends[np.isfinite(ends)]]) for extreme in (min, max))
    room, kinds = 0.04 * (high - low) or 1.0, {}
    for place, (_, row) in enumerate(table.iterrows()):
        colour = _COLOURS.get(kind := standing(row, result), BLUE)
        axes.plot(
            np.clip([row.gap_low, row.gap_high], low - room, high + room), [place] * 2, color=colour, lw=2
        )
        [kinds[kind]] = axes.plot(row.gap, place, "o", color=colour, ms=5)
    axes.axvline(0, color=INK, lw=0.8, zorder=1)
    if tolerance:
        kinds["better by the tolerance"] = axes.axvline(-tolerance, color=INK, lw=0.8, ls="--")
    axes.set_yticks(range(len(table)), map(label, table.index))
    axes.set(xlim=(low - room, high + room), ylim=(len(table) - 0.4, -0.6))
    axes.set_xlabel(f"behind the winner, in {label(result._goal.value_name)}")
    figure.legend(kinds.values(), kinds, loc="outside upper center", ncols=len(kinds))
    first = f" These are the first {len(table)}." * (len(table) < len(result.comparison))
    return picture(figure, f"Differences from the winner on shared runs, with their bounds.{first}")
