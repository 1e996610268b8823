"""The live progress bar of a study or a grid, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Status(NamedTuple):
    share: float
    work: str
    answer: str | None = None


Show = Callable[[Status], None]


@contextmanager
def live_bar(*, width: int, transient: bool) -> Iterator[Show]:
    """A `transient` bar has a spinner, and is erased at the end. Any other stays as it was last shown."""
    from rich.console import Console, Group
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.spinner import Spinner
    from rich.table import Table
    from rich.text import Text

    spinners = [Spinner("dots")] if transient else []

    def show(status: Status) -> None:
        row = Table.grid(padding=(0, 1))
        row.add_row(*spinners, ProgressBar(total=1, completed=status.share, width=width), Text(status.work))
        answer = Text(f"  {status.answer}", no_wrap=True, overflow="ellipsis")
        live.update(row if status.answer is None else Group(row, answer), refresh=not transient)

    console = Console(stderr=True, force_jupyter=False)
    # What is printed meanwhile goes above the display, unless it was meant for another file.
    with Live(
        console=console, transient=transient, auto_refresh=transient, redirect_stdout=sys.stdout.isatty()
    ) as live:
        yield show
