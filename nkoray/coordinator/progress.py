"""Show how a study is going: live on a terminal or in a notebook, plain lines anywhere else."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import timedelta
from typing import Any

from nkoray.display import Show, Status, live_bar
from nkoray.phrases import PHASES, counted, listed
from nkoray.store.state import StudyState

_REFRESH_SECONDS = 0.25
_LINE_SECONDS = (2.0, 60.0)  # A line at each tenth of the budget, but within these bounds.
_PARAMS_SHOWN = 6


class Progress:
    def __init__(self, state: StudyState, show: Show | None) -> None:
        self._state = state
        self._show = show
        self._shown = -math.inf
        self._first: tuple[float, float] | None = None

    def update(self, ready: int) -> None:
        now = time.monotonic()
        if self._show and now - self._shown >= _REFRESH_SECONDS:
            self._shown = now
            self._show(self._status(ready, now))

    def _status(self, ready: int, now: float) -> Status:
        optimizer, failures, clock = self._state.optimizer, self._state.failures, self._state.clock
        spent, total = optimizer.spent, clock.time_budget
        count = f"{math.floor(spent):,}" + ("" if total else f"/{optimizer.budget:,}")
        parts = [f"{count} increments", PHASES.get(optimizer.phase, optimizer.phase)]
        if failures:
            parts.append(f"{failures:,} failed")
        parts.append(counted(ready, "replica") if ready else "starting replicas")
        elapsed = clock.seconds_at(time.time()) if clock.runs else 0.0
        parts.append(f"{timedelta(seconds=round(elapsed))} elapsed")
        if ready and self._first is None:
            self._first = now, spent
        left = [max(total - elapsed, 0.0)] if total else []
        if self._first and self._first[1] < spent < optimizer.most_budget:
            left.append((now - self._first[0]) * (optimizer.most_budget - spent) / (spent - self._first[1]))
        if left:
            parts.append(f"{timedelta(seconds=round(min(left)))} left")
        share = max(spent / optimizer.most_budget, elapsed / total if total else 0.0)
        answer = _describe(optimizer.trace[-1]) if optimizer.trace else ""
        return Status(min(share, 1.0), ", ".join(parts), answer)


@contextmanager
def progress_display(state: StudyState, enabled: bool) -> Iterator[Progress]:
    with _display(state) if enabled and sys.stderr is not None else nullcontext() as show:
        progress = Progress(state, show)
        progress.update(0)
        yield progress


def _display(state: StudyState) -> AbstractContextManager[Show]:
    if _in_notebook():
        return _notebook()
    resumed = f", resuming at {math.floor(state.optimizer.spent):,}" if state.optimizer.spent else ""
    print(f"Study {state.header['name']} in {state.folder}{resumed}", file=sys.stderr, flush=True)
    return live_bar(width=20, transient=True) if sys.stderr.isatty() else nullcontext(_PlainLines())


def _describe(estimate: dict[str, Any]) -> str:
    settings = [
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in estimate["params"].items()
    ]
    if len(settings) > _PARAMS_SHOWN:
        settings[_PARAMS_SHOWN:] = ["..."]
    sd = "" if estimate["sd"] is None else f" (SD {estimate['sd']:.2g})"
    missed = [name for name, margin in estimate.get("margins", {}).items() if margin < 0]
    seeming = f", which seems {f'infeasible in {listed(missed)}' if missed else 'feasible'}" * bool(
        estimate.get("margins")
    )
    label = "measured afresh" if estimate["phase"] == "confirm" else "best so far"
    return f"{label} {estimate['value']:.6g}{sd} at {', '.join(settings)}{seeming}"


class _PlainLines:
    def __init__(self) -> None:
        self._tenth = 0
        self._printed = time.monotonic()

    def __call__(self, status: Status) -> None:
        tenth, waited = int(10 * status.share), time.monotonic() - self._printed
        if waited >= _LINE_SECONDS[tenth == self._tenth]:
            self._tenth, self._printed = tenth, time.monotonic()
            with suppress(OSError):  # A closed pipe is no reason to lose a study.
                print("; ".join(filter(None, status[1:])), file=sys.stderr, flush=True)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _notebook() -> Iterator[Show]:
    """One output, updated in place. Rich's live display would need widgets, and stderr shows red."""
    handle = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)
    try:
        yield lambda status: handle.update({"text/plain": f"{status.work}\n{status.answer}"}, raw=True)
    finally:
        handle.update({"text/plain": ""}, raw=True)
