"""`nkoray run`."""

import json
import signal
import time
from typing import Annotated, Any

import typer

from nkoray.cli.options import Address, Budget, Json, Out, Seed, StudyFile, TimeBudget, TrackingUri, Workers
from nkoray.cli.printing import output_to_stderr


def run(
    config: StudyFile,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="A new study's name (default: the file's).")
    ] = None,
    out: Out = None,
    budget: Budget = None,
    time_budget: TimeBudget = None,
    timeout: Annotated[
        str | None, typer.Option(metavar="TIME", help="Time after which this run pauses.")
    ] = None,
    workers: Workers = None,
    seed: Seed = None,
    address: Address = None,
    tracking_uri: TrackingUri = None,
    as_json: Json = False,
) -> None:
    """Run, resume or extend a study.

    The same command again resumes it, and a larger budget extends it. Options replace the config's keys.
    """
    began = time.time()
    from nkoray.config.study import read_study

    with output_to_stderr():
        study = read_study(
            config,
            name=name,
            out=out,
            budget=budget,
            time_budget=time_budget,
            timeout=timeout,
            workers=workers,
            seed=seed,
            address=address,
            tracking=tracking_uri,
        )
    with study.placing_mistakes():
        run_and_print(study.arguments, began, as_json)


def run_and_print(arguments: dict[str, Any], began: float, as_json: bool) -> None:
    from nkoray.api.optimize import counting_from, optimize
    from nkoray.cli.summary import summary
    from nkoray.processes.signals import last_signal

    with output_to_stderr(), counting_from(began):
        result = optimize(**arguments)
    print(json.dumps(result.to_dict(), indent=2) if as_json else summary(result, result._goal, arguments))
    if result.stop_reason == "interrupted":
        raise typer.Exit(128 + (last_signal() or signal.SIGINT))
    if not result.params:
        raise typer.Exit(1)
