"""The figures of a grid's report."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from nkoray.grids.statistics import LEVEL, median_band
from nkoray.reports.figures import INK, PALETTE, WIDTH, Picture, label, new_figure, picture
from nkoray.store.grid.plan import PlannedProblem
from nkoray.store.grid.results import CURVE_STEPS
from nkoray.store.grid.rows import checkpoints

Panel = tuple[str, pd.DataFrame]
"""A setting's title and its finished studies, indexed by their rows of `GridResults`."""

_DASHES = ("-", "--", ":", "-.")
_BELOW = 0.55  # inches under a panel, for its ticks and its label
_DECADES = 5  # A regret of zero has no logarithm, so an axis stops this far below its largest.


def convergence(
    problem: PlannedProblem, panels: Sequence[Panel], methods: Sequence[str], curves: np.ndarray
) -> Picture:
    styles = dict(zip(methods, _styles(), strict=False))
    figure, axes = _panels(
        panels, height=1.7, left=0.9, gap=0.7, extra=0.1 + 0.2 * math.ceil(len(methods) / 5)
    )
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
        ax.set(xlabel="increments", yscale=_scale(problem) if is_drawn else "linear")
        if ax in axes[:: _columns(panels)]:
            ax.set_ylabel(_measure(problem))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.yaxis.set_label_coords(-0.72 / (WIDTH * ax.get_position().width), 0.5)
        _thin_ticks(ax.yaxis)
    handles = [Line2D([], [], label=label(method, 24), **style) for method, style in styles.items()]
    figure.legend(handles=handles, loc="upper center", ncols=min(len(methods), 5))
    return picture(
        figure,
        f"The {_measure(problem)} of the answer as the budget is spent: the median over repeats, "
        "in its 95% confidence band.",
    )


def boxes(problem: PlannedProblem, panels: Sequence[Panel], methods: Sequence[str]) -> Picture:
    names = [label(method, 24) for method in methods]
    widest = max(
        text_to_path.get_text_width_height_descent(name, FontProperties(), False)[0] for name in names
    )
    figure, axes = _panels(panels, height=0.2 + 0.18 * len(methods), left=0.2 + widest / 72, gap=0.3)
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
            showcaps=False,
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
        ax.set_yticks(range(1, len(methods) + 1) if ax in axes[:: _columns(panels)] else [])
        ax.set_yticklabels(names[: len(ax.get_yticks())])
        _thin_ticks(ax.xaxis)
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
    ax.set_yticks(range(len(values)), [label(name, 72) for name in values.index])
    ax.tick_params(length=0, labeltop=True, labelbottom=False)
    ax.spines[:].set_visible(False)
    ax.grid(False)


def _panels(
    panels: Sequence[Panel], height: float, left: float, gap: float, extra: float = 0
) -> tuple[Figure, list[Axes]]:
    """Sizes are in inches. They are set, since Matplotlib's own layout takes as long as the drawing."""
    titles = []
    for title, _ in panels:
        parts = [label(part) for part in title.split(", ")]
        titles.append("\n".join(", ".join(parts[i : i + 2]) for i in range(0, len(parts), 2)))
    columns = _columns(panels)
    above, width = (
        0.3 + 0.17 * max(title.count("\n") for title in titles),
        (WIDTH - 0.3 - left + gap) / columns,
    )
    total = extra + math.ceil(len(panels) / columns) * (above + height + _BELOW)
    figure, axes = Figure(figsize=(WIDTH, total)), []
    for index, title in enumerate(titles):
        row, column = divmod(index, columns)
        bottom = total - extra - (row + 1) * (above + height + _BELOW) + _BELOW
        ax = figure.add_axes(
            ((left + column * width) / WIDTH, bottom / total, (width - gap) / WIDTH, height / total)
        )
        ax.set_title(title, y=1.0, fontsize=9)
        ax.xaxis.set_label_coords(0.5, -0.3 / height)
        axes.append(ax)
    return figure, axes


def _columns(panels: Sequence[Panel]) -> int:
    return 2 if len(panels) == 4 else min(len(panels), 3)


def _thin_ticks(axis: Axis) -> None:
    """The dozens of minor ticks on a logarithmic axis cost more than its data. A short axis gets round numbers."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        axis.set_minor_locator(NullLocator())
        if high <= 300 * low:
            steps = (1, 3) if high > 30 * low else (1, 2, 5)
            axis.set_major_locator(LogLocator(subs=steps) if high > 6 * low else MaxNLocator(4))
            axis.set_major_formatter("{x:g}")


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
