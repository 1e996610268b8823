"""Options that several commands take."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from nkoray.errors import InputError

SETTING = "NAME=VALUE,..."

StudyFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="A study's YAML file.", show_default=False)]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="The folder for results (default: runs/NAME).")
]
Address = Annotated[
    str | None,
    typer.Option(
        "--address",
        metavar="ADDRESS",
        help="A Ray cluster to attach to: host:port or auto (default: RAY_ADDRESS, else this machine).",
    ),
]
TrackingUri = Annotated[
    str | None,
    typer.Option(
        "--tracking-uri",
        metavar="URI",
        help="MLflow's store or server (default: MLFLOW_TRACKING_URI, else sqlite:///runs/mlflow.db).",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Budget = Annotated[int | None, typer.Option(metavar="N", help="Increments to spend in all.")]
TimeBudget = Annotated[
    str | None, typer.Option(metavar="TIME", help="Time to finish within, over all runs: 45m, 8h, 08:00:00.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Replicas (default: as many as fit); 0 runs here, without Ray."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed of all randomness.")]


def read_setting(option: str, text: str, space: Any) -> dict[str, Any]:
    """A comma ends a value only before the next name, so a choice may hold one."""
    params: dict[str, Any] = {}
    for part in re.split(r",(?=[^,]*=)", text):
        name, sign, word = map(str.strip, part.partition("="))
        if not sign or name in params:
            raise InputError(f"{option}: give each parameter once, as in {SETTING}, not {text!r}.")
        choices = getattr(space.parameters.get(name), "choices", ())
        spelled = {str(each).lower(): each for each in choices} | {str(each): each for each in choices}
        params[name] = spelled.get(word, spelled.get(word.lower(), word))
        with suppress(ValueError):
            params[name] = params[name] if word.lower() in spelled or word in spelled else float(word)
    return params
