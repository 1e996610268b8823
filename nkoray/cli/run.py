"""`nkoray run`."""

from __future__ import annotations

import json
import signal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nkoray.cli.options import Address, Json, Out, StudyFile, TrackingUri
from nkoray.cli.printing import aligned, mlflow_way, near_path, output_to_stderr
from nkoray.phrases import ENDINGS, counted, setting, to_precision

if TYPE_CHECKING:
    from nkoray.optimizer import Result


def run(
    config: StudyFile,
    out: Out = None,
    budget: Annotated[int | None, typer.Option(metavar="N", help="Increments to spend in all.")] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replicas (default: as many as fit); 0 runs here, without Ray."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed of all randomness.")] = None,
    address: Address = None,
    tracking_uri: TrackingUri = None,
    as_json: Json = False,
) -> None:
    """Run, resume or extend a study.

    The same command again resumes it, and a larger budget extends it. Options replace the config's keys.
    """
    from nkoray.api.optimize import optimize
    from nkoray.config.study import read_study
    from nkoray.processes.signals import last_signal

    with output_to_stderr():
        study = read_study(
            config, out=out, budget=budget, workers=workers, seed=seed, address=address, tracking=tracking_uri
        )
        with study.placing_mistakes():
            result = optimize(**study.arguments)
    print(json.dumps(result.to_dict(), indent=2) if as_json else _summary(result, study.arguments))
    if result.stop_reason == "interrupted":
        raise typer.Exit(128 + (last_signal() or signal.SIGINT))
    if not result.params:
        raise typer.Exit(1)


def _summary(result: Result, arguments: dict[str, Any]) -> str:
    kinds = {"coarse": int((result.history.fidelity == "coarse").sum()), "failed": result.failures}
    among = "".join(f", {count:,} {kind}" for kind, count in kinds.items() if count)
    ending = f"{counted(result.increments, 'increment')}{among}. {ENDINGS.get(result.stop_reason, '')}"
    parts = [_answer(result, arguments), ending.strip()]
    if places := _places(result, arguments):
        parts.append("Next\n" + aligned(places))
    return "\n\n".join(parts)


def _answer(result: Result, arguments: dict[str, Any]) -> str:
    if not result.params:
        return f"No answer for {arguments['name']}: no increment has succeeded."
    goal = "maximum" if "max" in arguments.get("direction", "").lower() else "minimum"
    value, sd, low, high = (to_precision(n, result.sd) for n in (result.value, result.sd, *result.interval))
    caveat = " (provisional, as the study has not ended)" if result.provisional else ""
    rows = [(name, setting(chosen)) for name, chosen in result.params.items()]
    rows += [("value", f"{value} (SD {sd})"), ("95% interval", f"{low} to {high}{caveat}")]
    return f"Answer for {arguments['name']} ({goal})\n{aligned(rows)}"


def _places(result: Result, arguments: dict[str, Any]) -> list[tuple[str, str]]:
    files = {"report": "report.html", "every increment": "history.csv"}
    places = [
        (label, near_path(result.folder / name))
        for label, name in files.items()
        if result.folder and (result.folder / name).exists()
    ]
    if result.mlflow_run_id:
        places.append(
            ("MLflow", f"{mlflow_way(arguments.get('tracking', True))}   (run {result.mlflow_run_id})")
        )
    return places
