"""The figures of a grid's report."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from nkoray.grids.statistics import LEVEL, median_band
from nkoray.reports.page import INK, PALETTE, Picture, label, new_figure, picture
from nkoray.store.grid.plan import PlannedProblem
from nkoray.store.grid.results import CURVE_STEPS
from nkoray.store.grid.rows import checkpoints

Panel = tuple[str, pd.DataFrame]
"""A setting's title and its finished studies, indexed by their rows of `Results`."""

_DASHES = ("-", "--", ":", "-.")
_DECADES = 5  # A regret of zero has no logarithm, so an axis stops this far below its largest.


def convergence(
    problem: PlannedProblem, panels: Sequence[Panel], methods: Sequence[str], curves: np.ndarray
) -> Picture:
    styles = dict(zip(methods, _styles(), strict=False))
    figure, axes = _panels(panels, height=2.7, extra=0.25 * math.ceil(len(methods) / 5))
    for ax, (_, studies) in zip(axes, panels, strict=True):
        spent = checkpoints(int(studies.budget.iloc[0]), CURVE_STEPS)
        shown = _shown(problem, curves[studies.index])
        for method, style in styles.items():
            sample = shown[(studies.method == method).to_numpy()]
            if len(sample):
                low, median, high = median_band(sample)
                ax.fill_between(spent, low, high, color=style["color"], alpha=0.12, linewidth=0)
                ax.plot(spent, median, linewidth=1.4, marker="o", markersize=3, markevery=[-1], **style)
        is_drawn = any(np.isfinite(line.get_ydata()).any() for line in ax.lines)
        ax.set(
            xlabel="increments", ylabel=_measure(problem), yscale=_scale(problem) if is_drawn else "linear"
        )
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    handles = [Line2D([], [], label=label(method, 24), **style) for method, style in styles.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(methods), 5))
    return picture(
        figure,
        f"The {_measure(problem)} of the answer as the budget is spent: the median over repeats, "
        "in its 95% confidence band.",
    )


def boxes(problem: PlannedProblem, panels: Sequence[Panel], methods: Sequence[str]) -> Picture:
    figure, axes = _panels(panels, height=0.9 + 0.2 * len(methods), sharey=True)
    for ax, (_, studies) in zip(axes, panels, strict=True):
        if "violation" in studies:
            studies = studies[~(studies.violation > 0)]
        shown = _shown(problem, studies.true_value.to_numpy())
        samples = [shown[(studies.method == method).to_numpy()] for method in methods]
        drawn = ax.boxplot(
            samples,
            orientation="horizontal",
            whis=(5, 95),
            widths=0.6,
            patch_artist=True,
            manage_ticks=False,
            medianprops={"color": INK, "linewidth": 1.5},
            flierprops={"marker": ".", "markersize": 3},
        )
        for box, style in zip(drawn["boxes"], _styles(), strict=False):
            box.set(facecolor=(style["color"], 0.45), linewidth=0.6)
        # A logarithmic axis that spans few powers of ten would have hardly a label.
        scale = _scale(problem) if len(shown) and shown.max() > 50 * shown.min() else "linear"
        ax.set(xlabel=_measure(problem), xscale=scale, ylim=(len(methods) + 0.6, 0.4))
        ax.set_yticks(range(1, len(methods) + 1), [label(method, 24) for method in methods])
        ax.xaxis.set_minor_formatter(NullFormatter())
    return picture(
        figure,
        f"The final {_measure(problem)}: median, quartiles, and whiskers to the 5th and 95th percentiles.",
    )


def rank_map(ranks: pd.DataFrame) -> Picture:
    """`ranks` has a row per setting and a column per method."""
    figure = new_figure(1.1 + 0.22 * len(ranks))
    ax = figure.subplots()
    _heat(ax, ranks, [[f"{rank:.1f}" for rank in row] for row in ranks.to_numpy()], 1, ranks.shape[1])
    return picture(figure, "Average rank over the repeats of each setting. 1 is best; blue is better.")


def pair_map(pairs: pd.DataFrame, methods: Sequence[str]) -> Picture:
    shares = pd.DataFrame(np.nan, index=methods, columns=methods)
    texts = pd.DataFrame("", index=methods, columns=methods)
    for pair in pairs.dropna(subset="proportion").itertuples():
        if pair.first in shares and pair.second in shares:
            mark = "*" if pair.p_holm < LEVEL else ""
            for row, column, share in (
                (pair.first, pair.second, pair.proportion),
                (pair.second, pair.first, 1 - pair.proportion),
            ):
                shares.loc[row, column], texts.loc[row, column] = share, f"{share:.0%}{mark}"
    figure = new_figure(1.0 + 0.3 * len(methods))
    _heat(figure.subplots(), 1 - shares, texts.to_numpy().tolist(), 0, 1)
    return picture(
        figure,
        "How often the method of the row beats that of the column. "
        "* marks a sign test that is significant at 5% after Holm's correction.",
    )


def _heat(ax: Axes, values: pd.DataFrame, texts: list[list[str]], best: float, worst: float) -> None:
    # The colours' dark ends are left unused, so that the numbers stay readable.
    margin = 0.35 * (worst - best)
    ax.imshow(values, cmap="RdBu_r", vmin=best - margin, vmax=worst + margin, aspect="auto")
    for (row, column), text in np.ndenumerate(np.array(texts)):
        ax.text(column, row, str(text), ha="center", va="center", fontsize=8, in_layout=False)
    names = [label(name, 24) for name in values.columns]
    crowded = max(map(len, names)) * len(names) > 70
    ax.set_xticks(range(len(names)), names, rotation=30 * crowded, ha="left" if crowded else "center")
    ax.set_yticks(range(len(values)), [label(name, 64) for name in values.index])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    ax.grid(False)


def _panels(
    panels: Sequence[Panel], height: float, extra: float = 0, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(rows * height + extra)
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=sharey).flat)
    for ax, (title, _) in zip(axes, panels, strict=False):
        parts = [label(part) for part in title.split(", ")]
        ax.set_title("\n".join(", ".join(parts[i : i + 2]) for i in range(0, len(parts), 2)))
    for unused in axes[len(panels) :]:
        unused.remove()
    return figure, axes[: len(panels)]


def _styles() -> Iterator[dict[str, Any]]:
    for dashes, color in itertools.cycle(itertools.product(_DASHES, PALETTE)):
        yield {"color": color, "linestyle": dashes}


def _shown(problem: PlannedProblem, true_values: np.ndarray) -> np.ndarray:
    if problem.minimum is None:
        return true_values
    regrets = problem.regret(true_values)
    return np.maximum(regrets, (np.nanmax(regrets, initial=0) or 1) * 10.0**-_DECADES)


def _measure(problem: PlannedProblem) -> str:
    return "true value" if problem.minimum is None else "regret"


def _scale(problem: PlannedProblem) -> str:
    return "linear" if problem.minimum is None else "log"
