"""`nkoray compare`."""

import sys
import time
import zlib
from pathlib import Path
from typing import Annotated, Any

import typer

from nkoray.cli import options
from nkoray.cli.options import SETTING, read_setting
from nkoray.cli.printing import near_path, output_to_stderr
from nkoray.cli.run import run_and_print
from nkoray.errors import InputError

_INCREMENTS_EACH = 100
_OF_THE_SEARCH = (
    *("method", "start", "data", "coarse_simulator", "coarse_cost", "max_increments_per_point"),
    *("outliers", "common_random_numbers"),
)


def compare(
    config: options.StudyFile,
    folders: Annotated[
        list[Path] | None, typer.Argument(metavar="[DIR]...", help="Studies whose answers to compare.")
    ] = None,
    also: Annotated[list[str] | None, typer.Option(metavar=SETTING, help="A setting of your own.")] = None,
    budget: options.Budget = None,
    time_budget: options.TimeBudget = None,
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="X", help="Stop once the winner is proved within this of the best."),
    ] = None,
    workers: options.Workers = None,
    out: options.Out = None,
    seed: options.Seed = None,
    address: options.Address = None,
    tracking_uri: options.TrackingUri = None,
    as_json: options.Json = False,
) -> None:
    """Run studies' answers, the baseline and your own settings head to head, on fresh streams.

    The config gives the simulator and the goal. By default the budget is 100 increments for each design.
    """
    began = time.time()
    from nkoray.api.load import load
    from nkoray.config.study import read_study
    from nkoray.optimizer.goal_settings import check_setting
    from nkoray.optimizer.settings import Settings
    from nkoray.store.stored import read_folder
    from nkoray.study import MAX_BUDGET
    from nkoray.study.designs import Designs, Listed

    with output_to_stderr():
        study = read_study(config, workers=workers, address=address, tracking=tracking_uri)
    with study.placing_mistakes():
        given = Settings.from_mapping(study.arguments | {"budget": MAX_BUDGET})
    if isinstance(space := given.space, Listed):
        raise InputError(f"{config} lists designs already. Add to its list, and use `nkoray run`.")
    designs: dict[str, Any] = {"baseline": given.baseline} if given.baseline else {}
    for folder in folders or ():
        if not (answer := load(folder).params):
            raise InputError(f"{folder} has no answer yet. Leave it out.")
        designs[near_path(folder.absolute())] = check_setting(str(folder), answer, space)
    designs |= {
        text: check_setting("--also", read_setting("--also", text, space), space) for text in also or ()
    }
    if not (folders or also):
        raise InputError("there is nothing to compare. Give studies' folders, or settings with --also.")
    used = {given.seed, *(read_folder(folder)[0]["seed"] for folder in folders or ())}
    if seed in used:
        raise InputError(
            f"--seed: a study had the seed {seed}, and so was tuned to those streams. Give another."
        )
    if given.outliers == "drop":
        print("Warning: a comparison counts every result, despite `outliers: drop`.", file=sys.stderr)
    digest = zlib.crc32(repr((designs, sorted(used), seed)).encode())
    arguments = {key: value for key, value in study.arguments.items() if key not in _OF_THE_SEARCH} | {
        "space": Designs._of_settings(designs),
        "baseline": given.baseline and "baseline",
        "constraints": [each for each in given.constraints or () if each not in space.constraints],
        "fidelities": given.fidelities and dict([*given.fidelities.items()][-1:]),
        "budget": _INCREMENTS_EACH * len(designs) if budget is None and time_budget is None else budget,
        "time_budget": time_budget,
        "tolerance": tolerance,
        "seed": max(used) + 1 + digest if seed is None else seed,
        "name": f"{study.arguments['name']}-compare-{digest:08x}",
        "out": out,
    }
    run_and_print(arguments, began, as_json)
