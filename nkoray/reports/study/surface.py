"""Still figures of a study's model: its surface, its slices and its cross-validation."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from nkoray.analysis.validation import inside_bands, is_overconfident
from nkoray.reports.figures import BLUE, GREY, INK, ORANGE, RED, Picture, label, new_figure, picture
from nkoray.reports.study.landscape import Landscape, Ruler
from nkoray.study import Z95

STAR: dict[str, Any] = {"marker": "*", "s": 140, "color": ORANGE, "edgecolors": INK, "lw": 0.7, "zorder": 5}
_MOST_SLICES = 12
_MOST_NAMED_CHOICES = 12


def surface(landscape: Landscape) -> Picture | None:
    """Of the first output, over the two ordered parameters that matter most."""
    output, axes = landscape.outputs[0], landscape.first_pair
    if axes is None or any(landscape.space.categories[axis] for axis in axes):
        return None
    if np.isnan((cut := landscape.cut(output, *axes)).mean).all():
        return None
    figure = new_figure(4.0)
    left, right = figure.subplots(1, 2, sharey=True)
    sign, log = landscape.analysis.goal.sign, landscape.is_log(output) and cut.spans_a_decade
    # The worst tenth shares one colour, so that a steep corner does not flatten the rest.
    best, poor = sign * np.nanpercentile(sign * cut.mean, [0, 90])
    norm = LogNorm() if log else Normalize(*sorted((best, poor)))
    rulers = [landscape.ruler(axis) for axis in axes]
    by_cells = any(ruler.discrete for ruler in rulers)
    drawn: dict[str, Any] = {"shading": "nearest" if by_cells else "gouraud"}
    shaded = [
        left.pcolormesh(
            *cut.along, cut.mean, cmap="viridis_r" if sign > 0 else "viridis", norm=norm, **drawn
        ),
        right.pcolormesh(*cut.along, cut.sd, cmap="Blues", vmin=0.0, **drawn),
    ]
    for limit in landscape.analysis.goal.limits:
        excess = -limit.slack(landscape.cut(limit.output, *axes).mean)
        if by_cells:
            left.pcolormesh(
                *cut.along, np.where(excess > 0, 0.0, np.nan), cmap="Greys", vmin=0, vmax=1, alpha=0.55
            )
        elif (excess > 0).any():
            left.contourf(*cut.along, excess, [0, np.nanmax(excess)], colors="white", alpha=0.55)
            if (excess < 0).any():
                left.contour(*cut.along, excess, [0], colors=RED)
    rows, settings = landscape.points(output)
    time = landscape.analysis.snapshot.outputs[output].increments[rows]
    measured, failed = (
        [landscape.along(axis, each) for axis in axes] for each in (settings, landscape.failed)
    )
    for panel, contours, title in zip((left, right), shaded, (label(output), "Its SD"), strict=True):
        figure.colorbar(contours, ax=panel, pad=0.03)
        panel.autoscale_view(tight=True)
        panel.autoscale(False)
        panel.scatter(*measured, _areas(time, time), "#ffffffb0", edgecolors=INK, lw=0.6, clip_on=False)
        panel.scatter(*failed, 18, RED, marker="x", lw=1.1, clip_on=False)
        if baseline := landscape.baseline:
            at = (landscape.along(axis, [baseline]) for axis in axes)
            panel.scatter(*at, 45, "white", marker="D", edgecolors=INK, lw=1.5, clip_on=False, zorder=4)
        panel.scatter(*map(landscape.answer, axes), clip_on=False, **STAR)
        panel.set_title(title)
        panel.grid(False)
        _mark(panel, "x", rulers[0])
    _mark(left, "y", rulers[1])
    _add_key(figure, time, landscape)
    return picture(figure, "The model's surface through the answer, and its uncertainty.")


def slices(landscape: Landscape) -> Picture:
    """Each on a scale of its own, since one parameter's effect may be many times another's."""
    output, axes = landscape.outputs[0], sorted(landscape.axes[:_MOST_SLICES])
    columns = len(axes) if len(axes) <= 3 else 2 if len(axes) == 4 else 3
    rows = math.ceil(len(axes) / columns)
    figure = new_figure(3.6 if len(axes) == 1 else 0.3 + 2.1 * rows)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for panel, axis in zip(panels, axes, strict=False):
        _draw_slice(panel, landscape, output, axis)
    for panel in panels[len(axes) :]:
        panel.remove()
    figure.supylabel(label(output), fontsize="medium")
    caption = "The model's estimate with its 95% band along each parameter, with any others at the answer."
    if len(landscape.active) > len(axes):
        caption += f" These are the {len(axes)} of {len(landscape.active)} parameters that matter most."
    if any(map(landscape.missed, axes)):
        caption += " Shaded parts miss a requirement."
    return picture(figure, caption)


def validation(landscape: Landscape) -> Picture | None:
    output = landscape.outputs[0]
    model = landscape.analysis.model(output)
    check = model.held_out
    means, time = model.data.means[check.rows], model.data.increments[check.rows]
    if len(means) < 4 or not np.ptp(means):
        return None
    colours, areas = np.where(np.abs(check.error) > Z95, RED, BLUE), _areas(time, time)
    scale = "log" if landscape.is_log(output) and check.predicted.min() > 0 else "linear"

    figure = new_figure(3.2)
    left, right = figure.subplots(1, 2)
    ends = [min(check.predicted.min(), means.min()), max(check.predicted.max(), means.max())]
    left.plot(ends, ends, color=GREY, lw=1)
    left.scatter(check.predicted, means, areas, colours, alpha=0.6, lw=0)
    left.set(xlabel="predicted from the other points", ylabel="measured", xscale=scale, yscale=scale)
    right.axhspan(-Z95, Z95, color=BLUE, alpha=0.1, lw=0)
    right.scatter(check.predicted, check.error, areas, colours, alpha=0.6, lw=0)
    right.set(xlabel="predicted from the other points", ylabel="error, in SDs", xscale=scale)

    inside = inside_bands(model)
    verdict = (
        "That is too few, so read its bands with care." if is_overconfident(model) else "About 95% should."
    )
    return picture(
        figure,
        f"Each point's {output}, predicted with that point left out. {inside} of {len(means)} "
        f"({inside / len(means):.0%}) lie within the 95% band. {verdict}",
    )


def _draw_slice(panel: Axes, landscape: Landscape, output: str, axis: int) -> None:
    cut, ruler, model = landscape.cut(output, axis), landscape.ruler(axis), landscape.analysis.model(output)
    log = landscape.is_log(output) and cut.spans_a_decade
    (along,), (low, high) = cut.along, cut.band(log)
    if ruler.labels or len(along) <= 12:
        panel.vlines(along, low, high, BLUE, lw=1.2)
        panel.plot(along, cut.mean, "_", ms=12, mew=2, color=BLUE, zorder=4)
    else:
        panel.fill_between(along, low, high, color=BLUE, alpha=0.18, lw=0)
        panel.plot(along, cut.mean, color=BLUE, zorder=4)
    panel.scatter(landscape.answer(axis), landscape.at_answer[output], **STAR)
    for start, end in landscape.missed(axis):
        panel.axvspan(start, end, color=RED, alpha=0.1, lw=0)
    panel.set_yscale("log" if log else "linear")
    if landscape.space.dimension > 1:
        panel.set_ylim(panel.get_ylim())  # Points that are only near the slice do not set its scale.

    (rows, settings), closeness = landscape.points(output), landscape.closeness(output, axis)
    if (near := closeness > 0).any():
        time, shades = model.data.increments[rows], to_rgba_array(INK, 0.1 + 0.4 * closeness[near])
        means = model.data.means[rows][near]
        panel.scatter(landscape.along(axis, settings)[near], means, _areas(time, time[near]), shades, lw=0)
    if landscape.space.dimension == 1:
        failed = landscape.along(axis, landscape.failed)
        panel.plot(failed, np.full(len(failed), 0.03), "x", color=RED, transform=panel.get_xaxis_transform())
    _mark(panel, "x", ruler)


def _mark(panel: Axes, side: str, ruler: Ruler) -> None:
    panel.set(**{f"{side}label": label(ruler.name), f"{side}scale": "log" if ruler.log else "linear"})
    axis = panel.xaxis if side == "x" else panel.yaxis
    if ruler.labels:
        ticks = range(0, len(ruler.labels), math.ceil(len(ruler.labels) / _MOST_NAMED_CHOICES))
        texts = [label(ruler.labels[tick], 14) for tick in ticks]
        crowded = side == "x" and len(texts) * (max(map(len, texts)) + 1) > 36
        axis.set_ticks(ticks, texts, rotation=35 * crowded)
    elif ruler.log:
        axis.set_minor_formatter(NullFormatter())
    else:
        axis.set_major_locator(MaxNLocator(5, integer=ruler.discrete))


def _areas(every: np.ndarray, time: np.ndarray) -> np.ndarray:
    """In proportion to time, above a size that can be seen, and together too small to hide the figure."""
    return 7 + min(9, 320 / every.max(), 2500 / every.sum()) * time


def _add_key(figure: Figure, every: np.ndarray, landscape: Landscape) -> None:
    times = np.unique(np.round(np.geomspace(every.min(), every.max(), 3)))
    key = [Line2D([], [], ls="", marker="*", ms=13, mfc=ORANGE, mec=INK, mew=0.7, label="the answer")]
    for time, area in zip(times, _areas(every, times), strict=True):
        text = "1 increment" if time == 1 else f"{time:,.0f} increments"
        key.append(Line2D([], [], ls="", marker="o", ms=math.sqrt(area), mfc="none", mec=INK, label=text))
    if landscape.baseline:
        key.append(Line2D([], [], ls="", marker="D", mfc="white", mec=INK, mew=1.5, label="the baseline"))
    if landscape.failed:
        key.append(Line2D([], [], ls="", marker="x", color=RED, label="failed"))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), borderpad=0.8)
