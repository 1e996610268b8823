"""Figures of a study's kriging model: its surface, its slices and its cross-validation."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nkoray.reports.landscape import Landscape, Slice
from nkoray.reports.page import BLUE, GREY, INK, ORANGE, RED, Picture, new_figure, picture
from nkoray.study import Z95

_MOST_SLICES = 12
_SIDE = 64
_STAR: dict[str, Any] = {
    "marker": "*",
    "s": 140,
    "color": ORANGE,
    "edgecolors": INK,
    "linewidths": 0.7,
    "zorder": 5,
}


def surface(landscape: Landscape) -> Picture | None:
    """Over the two ordered parameters that matter most, if there are two."""
    axes = sorted([cut.axis for cut in landscape.slices if not landscape.space.categories[cut.axis]][:2])
    if len(axes) < 2:
        return None
    side = np.linspace(0, 1, _SIDE)
    places = np.tile(landscape.answer, (_SIDE**2, 1))
    places[:, axes] = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    mean, sd = (values.reshape(_SIDE, _SIDE) for values in landscape.predict(places))

    figure = new_figure(4.0)
    left, right = figure.subplots(1, 2, sharey=True)
    # The worst tenth shares one colour, so that a steep corner does not flatten the rest.
    best, poor = landscape.sign * np.percentile(landscape.sign * mean, [0, 90])
    colours, beyond = ("viridis_r", "max") if landscape.sign > 0 else ("viridis", "min")
    shaded = [
        left.contourf(side, side, mean, _levels(best, poor), cmap=colours, extend=beyond),
        right.contourf(side, side, sd, _levels(0.0, sd.max()), cmap="Blues"),
    ]
    for panel, contours, title in zip((left, right), shaded, ("Kriging mean", "Kriging SD"), strict=True):
        figure.colorbar(contours, ax=panel, pad=0.03)
        areas = _areas(landscape, landscape.time)
        panel.scatter(*landscape.places[:, axes].T, areas, "#ffffffb0", edgecolors=INK, lw=0.6, clip_on=False)
        panel.scatter(*landscape.failed[-2000:, axes].T, 18, RED, marker="x", lw=1.1, clip_on=False)
        panel.scatter(*landscape.answer[axes], clip_on=False, **_STAR)
        panel.set(title=title, xlim=(0, 1), ylim=(0, 1))
        panel.grid(False)
        landscape.mark(panel.xaxis, axes[0], room=44)
    landscape.mark(left.yaxis, axes[1])
    _add_key(figure, landscape, failures=len(landscape.failed) > 0)

    caption = "The model's surface, yellow where it is best, and its uncertainty."
    if landscape.space.dimension > 2:
        caption += " The other parameters are held at the answer; points are drawn whatever theirs were."
    return picture(figure, caption)


def slices(landscape: Landscape) -> Picture:
    dimension = landscape.space.dimension
    cuts = sorted(landscape.slices[:_MOST_SLICES], key=lambda cut: cut.axis)
    columns = len(cuts) if len(cuts) <= 4 else 3 if len(cuts) in (5, 6, 9) else 4
    rows = math.ceil(len(cuts) / columns)
    figure = new_figure(3.6 if dimension == 1 else 0.6 + 2.3 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for panel, cut in zip(panels, cuts, strict=False):
        _draw_slice(panel, landscape, cut)
        landscape.mark(panel.xaxis, cut.axis, room=108 / columns)
    for panel in panels[len(cuts) :]:
        panel.remove()
    for panel in panels[::columns]:
        panel.set_ylabel("value")
    _add_key(figure, landscape, failures=dimension == 1 and len(landscape.failed) > 0)

    if dimension == 1:
        return picture(figure, "The kriging mean with its 95% band, and the mean result at each point.")
    caption = (
        "The kriging mean with its 95% band along each parameter, with the others held at the answer. "
        "Only points near a slice are drawn, and the farther the fainter."
    )
    if dimension > len(cuts):
        caption += f" These are the {len(cuts)} of {dimension} parameters that change the value most."
    return picture(figure, caption)


def validation(landscape: Landscape) -> Picture | None:
    if len(landscape.means) < 4 or not np.ptp(landscape.means):
        return None
    predicted, sd = landscape.leave_one_out()
    errors = (landscape.means - predicted) / np.maximum(sd, 1e-9 * np.ptp(landscape.means))
    missed = np.abs(errors) > Z95
    colours, areas = np.where(missed, RED, BLUE), _areas(landscape, landscape.time)

    figure = new_figure(3.2)
    left, right = figure.subplots(1, 2)
    ends = [min(predicted.min(), landscape.means.min()), max(predicted.max(), landscape.means.max())]
    left.plot(ends, ends, color=GREY, lw=1)
    left.scatter(predicted, landscape.means, areas, colours, alpha=0.6, lw=0)
    left.set(xlabel="predicted from the other points", ylabel="measured")
    right.axhspan(-Z95, Z95, color=BLUE, alpha=0.1, lw=0)
    right.scatter(predicted, errors, areas, colours, alpha=0.6, lw=0)
    right.set(xlabel="predicted from the other points", ylabel="error, in SDs")

    count, inside = len(missed), int(np.sum(~missed))
    overconfident = count - inside > 0.05 * count + 3 * math.sqrt(0.05 * 0.95 * count)
    verdict = (
        "That is too few: the model is surer than it should be, so read its bands with care."
        if overconfident
        else "About 95% should."
    )
    return picture(
        figure,
        f"Each point, predicted with itself left out. {inside} of {count} ({inside / count:.0%}) lie within "
        f"the 95% band. {verdict}",
    )


def _draw_slice(panel: Axes, landscape: Landscape, cut: Slice) -> None:
    reach = Z95 * cut.sd
    if landscape.space.categories[cut.axis] or len(cut.positions) <= 12:
        panel.errorbar(cut.positions, cut.mean, reach, fmt="_", ms=12, color=BLUE, lw=1.2, mew=2, zorder=4)
    else:
        panel.fill_between(cut.positions, cut.mean - reach, cut.mean + reach, color=BLUE, alpha=0.18, lw=0)
        panel.plot(cut.positions, cut.mean, color=BLUE, zorder=4)

    offsets = np.delete(landscape.places - landscape.answer, cut.axis, axis=1)
    other_choice = np.delete(landscape.space.categories, cut.axis).astype(bool) & (offsets != 0)
    distances = np.linalg.norm(np.where(other_choice, 1.0, offsets), axis=1)
    closeness = 1 - distances / (0.12 * math.sqrt(max(offsets.shape[1], 1)))
    if (near := closeness > 0).any():
        areas, shades = (
            _areas(landscape, landscape.time[near]),
            to_rgba_array(INK, 0.1 + 0.4 * closeness[near]),
        )
        panel.scatter(landscape.places[near, cut.axis], landscape.means[near], areas, shades, lw=0)
    if landscape.space.dimension == 1:
        failed = landscape.failed[-2000:, 0]
        panel.plot(failed, np.full(len(failed), 0.03), "x", color=RED, transform=panel.get_xaxis_transform())
    (at_answer,), _ = landscape.predict(landscape.answer[None])
    panel.scatter(landscape.answer[cut.axis], at_answer, **_STAR)
    panel.set_xlim(-0.03, 1.03)


def _areas(landscape: Landscape, time: np.ndarray) -> np.ndarray:
    """In proportion to time, above a size that can be seen, and together too small to hide the figure."""
    return 7 + min(9, 320 / landscape.time.max(), 2500 / landscape.time.sum()) * time


def _levels(first: float, second: float) -> np.ndarray:
    low, high = sorted((first, second))
    slack = 1e-9 * max(abs(low), abs(high)) or 1.0  # a constant response still needs two levels
    return np.asarray(MaxNLocator(12).tick_values(low - slack * (low != 0), high + slack))


def _add_key(figure: Figure, landscape: Landscape, *, failures: bool) -> None:
    times = np.unique(np.round(np.geomspace(landscape.time.min(), landscape.time.max(), 3)))
    key = [Line2D([], [], ls="", marker="*", ms=13, mfc=ORANGE, mec=INK, mew=0.7, label="the answer")]
    for time, area in zip(times, _areas(landscape, times), strict=True):
        text = "1 increment" if time == 1 else f"{time:,.0f} increments"
        key.append(Line2D([], [], ls="", marker="o", ms=math.sqrt(area), mfc="none", mec=INK, label=text))
    if failures:
        key.append(Line2D([], [], ls="", marker="x", color=RED, label="failed"))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), borderpad=0.8)
