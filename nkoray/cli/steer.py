"""`nkoray steer`."""

import time
import uuid
from pathlib import Path
from typing import Annotated, Any

import typer

from nkoray.cli.options import SETTING, Budget, TimeBudget, read_setting
from nkoray.errors import InputError

_PATIENCE_SECONDS = 15.0


def steer(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a study.")],
    tries: Annotated[
        list[str] | None, typer.Option("--try", metavar=SETTING, help="A setting to run next.")
    ] = None,
    budget: Budget = None,
    time_budget: TimeBudget = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Replicas to have.")] = None,
    finish: Annotated[bool, typer.Option("--finish", help="Stop searching, and confirm the answer.")] = False,
) -> None:
    """Change a running study, from any shell that sees its folder.

    A study that is not running takes the request when it is resumed.
    """
    from nkoray.coordinator.steering import checked_request
    from nkoray.store.header import optimizer_of
    from nkoray.store.lock import is_locked
    from nkoray.store.requests import submit
    from nkoray.store.stored import read_folder

    optimizer = optimizer_of(header := read_folder(folder)[0], header["budget"])
    given: dict[str, Any] = {"try": tries or None, "budget": budget, "time_budget": time_budget}
    given |= {"workers": workers, "finish": finish or None}
    if tries and optimizer.takes_hints:
        given["try"] = [read_setting("--try", text, optimizer.study.space) for text in tries]
    request = checked_request({key: value for key, value in given.items() if value is not None}, optimizer)
    path = submit(folder, f"{time.time_ns()}-{uuid.uuid4().hex[:8]}", request)
    until = time.monotonic() + _PATIENCE_SECONDS
    while path.exists() and is_locked(folder) and time.monotonic() < until:
        time.sleep(0.2)
    if not (taken := [each for each in read_folder(folder)[1].of_kind("steer") if each["id"] == path.stem]):
        state, when = ("busy", "soon") if is_locked(folder) else ("not running", "when it is resumed")
        print(f"The study is {state}, and takes the request {when}. To withdraw it, delete {path}.")
    elif taken[0]["changes"]:
        print(taken[0]["answer"])
    else:
        raise InputError(taken[0]["answer"])
