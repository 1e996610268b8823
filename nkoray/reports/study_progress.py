"""Figures of how a study went: its convergence and its replicas' timeline."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from nkoray.phrases import duration
from nkoray.reports.page import BLUE, GREEN, GREY, INK, ORANGE, RED, Picture, new_figure, picture
from nkoray.store.stored import StoredStudy
from nkoray.study import Z95

_MOST_DRAWN = 2000
_MOMENTS = 1200
_LONGEST_PAUSE = 60.0  # seconds in which nothing ran: more is most likely the wait for a resume


def convergence(stored: StoredStudy) -> Picture | None:
    history, result, study = stored.history, stored.result, stored.optimizer.study
    fine = (history["fidelity"] == "fine").to_numpy()
    worked = fine & history["value"].notna().to_numpy()
    if not worked.any():
        return None
    spent = np.cumsum(np.where(fine, 1.0, study.coarse_cost or 0.0))
    values = history["value"].to_numpy()[worked]
    last = {"spent": spent[-1], "value": result.value, "sd": result.sd}
    trace = [*stored.optimizer.trace[:: 1 + len(stored.optimizer.trace) // _MOST_DRAWN], last]
    steps, estimates, sds = (np.array([entry[key] for entry in trace], dtype=float) for key in last)

    figure = new_figure(3.3)
    panel = figure.subplots()
    some = slice(None, None, 1 + len(values) // _MOST_DRAWN)
    panel.scatter(spent[worked][some], values[some], 10, GREY, alpha=0.6, lw=0, label="an increment's result")
    reach = Z95 * sds
    panel.fill_between(steps, estimates - reach, estimates + reach, step="post", color=BLUE, alpha=0.2, lw=0)
    panel.step(steps, estimates, where="post", color=BLUE, label="the estimate at the time, ± 1.96 SD")
    panel.vlines(spent[-1], *result.interval, color=INK, zorder=4)
    panel.plot(
        spent[-1], result.value, "*", ms=12, mfc=ORANGE, mec=INK, mew=0.7, zorder=5, label="the answer"
    )

    # The poorest results would squeeze all that matters into a line.
    shown = [*(study.sign * np.percentile(study.sign * values, [0, 75])), *estimates, *result.interval]
    later = len(estimates) // 4
    shown += [*(estimates - reach)[later:], *(estimates + reach)[later:]]
    low, high = np.nanmin(shown), np.nanmax(shown)
    if high - low > 1e-12 * abs(high):
        panel.set_ylim(low - 0.06 * (high - low), high + 0.06 * (high - low))
    panel.set(xlabel="budget spent", ylabel="value", xlim=(0, 1.02 * spent[-1]))
    figure.legend(loc="outside lower center", ncols=3)
    return picture(
        figure,
        "The estimated value at the answer, as the budget was spent. The poorest results are off the scale.",
    )


def timeline(stored: StoredStudy) -> Picture | None:
    history = stored.history
    if history.empty:
        return None
    started, ended, pauses = _without_pauses(history["started"].to_numpy(), history["ended"].to_numpy())
    names, row = np.unique(history["replica"], return_inverse=True)
    span = max(float(ended.max()), 1e-6)
    unit, seconds = ("hours", 3600) if span > 10_800 else ("minutes", 60) if span > 300 else ("seconds", 1)

    figure = new_figure(min(1.3 + 0.24 * len(names), 5.5))
    panel = figure.subplots()
    failed, coarse = history["error"].notna().to_numpy(), (history["fidelity"] == "coarse").to_numpy()
    kinds = [
        ("increment", BLUE, ~failed & ~coarse),
        ("coarse", GREEN, ~failed & coarse),
        ("failed", RED, failed),
    ]
    spans = np.column_stack([started, ended]) / seconds
    _draw_shares(panel, row, spans, [(colour, chosen) for _, colour, chosen in kinds])
    for pause in pauses[:50]:
        panel.axvline(pause / seconds, color=INK, ls="--", lw=0.8)
    panel.set(xlim=(0, span / seconds), ylim=(len(names) - 0.5, -0.5), xlabel=unit, ylabel="replica")
    ticks = MaxNLocator(12, integer=True, min_n_ticks=1).tick_values(0, len(names) - 0.5)
    ticks = [int(tick) for tick in ticks if 0 <= tick < len(names)]
    panel.set_yticks(ticks, names[ticks].astype(str))
    panel.hlines(np.arange(1, len(names)) - 0.5, 0, span / seconds, "white", lw=40 / max(len(names), 20))
    panel.grid(False)
    key = [Patch(color=colour, label=name) for name, colour, chosen in kinds if chosen.any()]
    if len(key) > 1:
        figure.legend(handles=key, loc="outside lower center", ncols=3)

    caption = (
        f"When each replica was simulating: {_busy_share(row, started, ended):.0%} of the time from its "
        f"first increment to its last. A typical one took {duration(float(np.median(ended - started)))}."
    )
    if len(pauses):
        caption += " A dashed line stands for a pause of over a minute, which is not counted."
    return picture(figure, caption)


def _draw_shares(
    panel: Axes, row: np.ndarray, spans: np.ndarray, kinds: list[tuple[str, np.ndarray]]
) -> None:
    """Each moment is tinted by the share of it that each kind of increment took."""
    edges = np.linspace(0, max(spans.max(), 1e-6), _MOMENTS + 1)
    image = np.ones((row.max() + 1, _MOMENTS, 3))
    for colour, chosen in kinds:
        for replica in np.unique(row[chosen]):
            times = np.sort(spans[chosen & (row == replica)], axis=None)
            busy = np.append(0.0, np.cumsum(np.diff(times) * (np.arange(len(times) - 1) % 2 == 0)))
            share = np.diff(np.interp(edges, times, busy)) / edges[1]
            image[replica] -= share[:, None] * (1 - np.array(to_rgb(colour)))
    extent = (0, edges[-1], len(image) - 0.5, -0.5)
    panel.imshow(image.clip(0, 1), extent=extent, aspect="auto", interpolation="nearest")


def _without_pauses(started: np.ndarray, ended: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times from the first start with long pauses taken out, and where those pauses were."""
    order = np.argsort(started, kind="stable")
    gaps = np.append(0.0, started[order][1:] - np.maximum.accumulate(ended[order])[:-1])
    gaps[gaps < _LONGEST_PAUSE] = 0.0
    shift = np.empty(len(order))
    shift[order] = started.min() + np.cumsum(gaps)
    return started - shift, ended - shift, (started - shift)[order][gaps > 0]


def _busy_share(row: np.ndarray, started: np.ndarray, ended: np.ndarray) -> float:
    present = sum(float(ended[row == each].max() - started[row == each].min()) for each in np.unique(row))
    return min(float(np.sum(ended - started)) / present, 1.0) if present > 0 else 1.0
