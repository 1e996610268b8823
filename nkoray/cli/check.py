"""`nkoray check`."""

import shlex
import sys
from typing import Annotated

import typer

from nkoray.cli.options import StudyFile
from nkoray.cli.printing import aligned, output_to_stderr


def check(
    config: StudyFile,
    increments: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=1000, help="Increments to try at one point; 0 only reads the config."
        ),
    ] = 4,
) -> None:
    """Try a few increments and show what was read.

    They run in this process: N at the baseline or else the centre of the space, one elsewhere, and N + 1 that reuse
    the first ones' random streams (more, if they are quick). Nothing is charged or recorded.
    """
    from nkoray.api.preparing import prepare
    from nkoray.cli.findings import describe_study, describe_trial
    from nkoray.cli.trial import run_trial
    from nkoray.config.study import read_study

    with output_to_stderr():
        study = read_study(config)
        with study.placing_mistakes():
            # Room is not checked: a config for a cluster is often tried on a smaller machine.
            prepared = prepare(**({"address": "auto"} | study.arguments))
    arguments, given, options = study.arguments, prepared.settings, prepared.options
    print(describe_study(arguments, given, options), flush=True)

    works = True
    for key in ("simulator", "coarse_simulator"):
        for warning in arguments[key].check(given.space) if key in arguments else ():
            print(f"Warning: {warning}", file=sys.stderr)
        if key in arguments and increments:
            with output_to_stderr():
                trial = run_trial(
                    arguments[key], given.space, increments, options.increment_timeout, given.baseline
                )
            with study.placing_mistakes():
                findings, has_worked = describe_trial(trial, key, given, options)
            print("\n" + findings, flush=True)
            works &= has_worked
    if not works:
        print("Error: every increment failed. Mend the cause above and check again.", file=sys.stderr)
        raise typer.Exit(1)
    print("\nNext\n" + aligned([(f"nkoray run {shlex.quote(str(config))}", "run the study")]))
