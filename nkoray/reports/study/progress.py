"""How a study went: its convergence and its replicas' timeline."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from nkoray.phrases import duration
from nkoray.reports.figures import BLUE, GREEN, GREY, INK, PALETTE, RED, Picture, label, new_figure, picture
from nkoray.reports.study.surface import STAR
from nkoray.results.wording import estimate_words
from nkoray.store.stored import StoredStudy
from nkoray.study import TRUTH, Z95, Estimate

_MOST_DRAWN = 2000
_MOMENTS = 1200
_STAGES = {False: "the search's estimate, ± 1.96 SD", True: "confirmation: the answer measured afresh"}


def course(stored: StoredStudy) -> dict[str, Any] | None:
    """The results and the estimates against the budget spent, for the still figure and the interactive one.

    A confirmation begins its estimate anew, from fresh results alone, so it is a stage of its own.
    """
    history, result, study = stored.history, stored.result, stored.optimizer.study
    levels = np.array(stored.optimizer.history.fidelities, dtype=int)
    worked = np.flatnonzero((levels == TRUTH) & history["error"].isna().to_numpy())
    if not len(worked):
        return None
    spent = np.cumsum(np.array(study.costs, dtype=float)[levels])
    # No single result is on the scale of the squared misses, or of a measure.
    is_a_mean = study.goal.value_output and study.goal.first not in study.goal.measures
    some = worked[:: 1 + len(worked) // _MOST_DRAWN] if is_a_mean else worked[:0]
    values, (low, high) = history["value"].to_numpy()[some], result.interval
    stages = _stages(stored.optimizer.trace, float(spent[-1]))

    # The poorest results would squeeze all that matters into a line, and so would those that miss a requirement.
    shown, shares = [result.value, low, high], [10 if study.goal.limits else 1, 75]
    shown += list(study.sign * np.percentile(study.sign * values, shares)) if len(values) else []
    for stage in stages:
        later = stage["spent"] >= spent[-1] / 4
        reach = Z95 * np.nan_to_num(stage["sd"]) * (not stage["confirming"])
        shown += [*(stage["value"] - reach)[later], *(stage["value"] + reach)[later]]
    low_end, high_end = np.nanpercentile([each for each in shown if np.isfinite(each)] or [0.0], [0, 100])
    margin = 0.06 * (high_end - low_end)
    return {
        "name": study.goal.value_name,
        "results": {"spent": spent[some], "value": values},
        "stages": stages,
        "answer": {"spent": spent[-1], "value": result.value, "low": low, "high": high},
        "at_answer": estimate_words(Estimate(result.value, result.sd, result.interval)),
        "range": [low_end - margin, high_end + margin] if margin > 1e-13 * abs(high_end) else None,
    }


def _stages(trace: list[dict[str, Any]], end: float) -> list[dict[str, Any]]:
    """Each lasts until the next begins."""
    groups = [list(group) for _, group in itertools.groupby(trace, lambda entry: entry["phase"] == "confirm")]
    ends = [*(group[0]["spent"] for group in groups[1:]), end]
    stages: list[dict[str, Any]] = []
    for group, until in zip(groups, ends, strict=False):
        entries = [*group[:: 1 + len(trace) // _MOST_DRAWN], group[-1] | {"spent": until}]
        confirming = group[0]["phase"] == "confirm"
        columns = {
            key: np.array([entry[key] for entry in entries], float) for key in ("spent", "value", "sd")
        }
        stages.append(
            columns | {"confirming": confirming, "label": _STAGES[confirming], "first": len(stages) < 2}
        )
    return stages


def convergence(drawn: dict[str, Any]) -> Picture:
    figure = new_figure(3.3)
    panel, results, answer = figure.subplots(), drawn["results"], drawn["answer"]
    if len(results["value"]):
        panel.scatter(results["spent"], results["value"], 10, GREY, alpha=0.6, lw=0, label="a result")
    for stage in drawn["stages"]:
        spent, value, reach = stage["spent"], stage["value"], Z95 * stage["sd"]
        colour = GREEN if stage["confirming"] else BLUE
        panel.fill_between(spent, value - reach, value + reach, step="post", color=colour, alpha=0.2, lw=0)
        panel.step(spent, value, where="post", color=colour, label=stage["label"] if stage["first"] else None)
        if stage["confirming"]:
            panel.axvspan(spent[0], spent[-1], color=GREEN, alpha=0.08, lw=0)
    panel.vlines(answer["spent"], answer["low"], answer["high"], color=INK, zorder=4)
    panel.scatter(answer["spent"], answer["value"], label="the answer", **STAR)
    panel.set(xlabel="budget spent", ylabel=label(drawn["name"]), xlim=(0, 1.02 * answer["spent"]))
    panel.set_ylim(drawn["range"])
    figure.legend(loc="outside lower center", ncols=4)
    caption = "The estimate at the best setting so far, as the budget was spent."
    caption += " Results far from it are off the scale." * bool(len(results["value"]))
    if any(stage["confirming"] for stage in drawn["stages"]):
        caption += (
            " In the shaded part the answer is fixed and measured afresh. That estimate starts rough, and is free "
            "of the luck that picked the answer."
        )
    return picture(figure, caption)


def timeline(stored: StoredStudy) -> Picture | None:
    history, fidelities = stored.history, stored.optimizer.study.fidelities
    if history.empty:
        return None
    work = working_time(history, [start for start, _ in stored.clock.runs])
    names, row = np.unique(history["replica"], return_inverse=True)
    span = max(float(work.ended.max()), 1e-6)
    unit, seconds = ("hours", 3600) if span > 10_800 else ("minutes", 60) if span > 300 else ("seconds", 1)

    figure = new_figure(min(1.3 + 0.24 * len(names), 5.5))
    panel = figure.subplots()
    failed, levels = history["error"].notna().to_numpy(), np.array(stored.optimizer.history.fidelities)
    colours = itertools.cycle((BLUE, *PALETTE[2:]))
    kinds = [
        (label(name) if fidelities.are_named else "increment", next(colours), ~failed & (levels == level))
        for level, name in enumerate(fidelities.names)
    ] + [("failed", RED, failed)]
    spans = work[["started", "ended"]].to_numpy() / seconds
    _draw_shares(panel, row, spans, [(colour, chosen) for _, colour, chosen in kinds])
    resumes = work.groupby("run").started.min().to_numpy()[1:]
    for resume in resumes[:50]:
        panel.axvline(resume / seconds, color=INK, ls="--", lw=0.8)
    panel.set(xlim=(0, span / seconds), ylim=(len(names) - 0.5, -0.5), xlabel=unit, ylabel="replica")
    ticks = MaxNLocator(12, integer=True, min_n_ticks=1).tick_values(0, len(names) - 0.5)
    ticks = [int(tick) for tick in ticks if 0 <= tick < len(names)]
    panel.set_yticks(ticks, names[ticks].astype(str))
    panel.hlines(np.arange(1, len(names)) - 0.5, 0, span / seconds, "white", lw=40 / max(len(names), 20))
    panel.grid(False)
    key = [Patch(color=colour, label=name) for name, colour, chosen in kinds if chosen.any()]
    if len(key) > 1:
        figure.legend(handles=key, loc="outside lower center", ncols=6)

    caption = (
        f"When each replica was simulating: {busy_share(work):.0%} of the time from its first increment to its "
        f"last. A typical one took {duration(float(np.median(work.ended - work.started)))}."
    )
    if len(resumes):
        caption += " A dashed line marks a resume, and the pause before it is not counted."
    return picture(figure, caption)


def working_time(history: pd.DataFrame, starts: list[float]) -> pd.DataFrame:
    """Each increment's run and replica, and its times with the runs laid end to end."""
    work = history[["replica", "started", "ended"]].copy()
    work["run"] = np.searchsorted(starts[1:], work.ended)
    runs = work.groupby("run").agg(first=("started", "min"), last=("ended", "max"))
    shift = work.run.map(runs["last"] - (runs["last"] - runs["first"]).cumsum())
    return work.assign(started=work.started - shift, ended=work.ended - shift)


def busy_share(work: pd.DataFrame) -> float:
    stays = work.groupby(["run", "replica"])
    present = float((stays.ended.max() - stays.started.min()).sum())
    return min(float((work.ended - work.started).sum()) / present, 1.0) if present > 0 else 1.0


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
