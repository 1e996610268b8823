"""`nkoray check`."""

import shlex
import sys
from collections.abc import Iterable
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
    the first ones' random streams (more, if they are quick). Other scenarios and fidelities are tried too. Nothing
    is charged or recorded.
    """
    from nkoray.api.preparing import prepare
    from nkoray.cli.findings import Findings, describe_study
    from nkoray.cli.trial import run_trial
    from nkoray.config.study import read_study
    from nkoray.inference.proofs import beyond_the_budget

    with output_to_stderr():
        study = read_study(config)
        with study.placing_mistakes():
            # Room is not checked: a config for a cluster is often tried on a smaller machine.
            prepared = prepare(**({"address": "auto"} | study.arguments))
    print(describe_study(study.arguments, prepared), flush=True)
    unproved = list(beyond_the_budget(prepared.optimizer.study))
    _warn(warning for warning in prepared.warnings if warning not in unproved)

    findings, dead = Findings(prepared), []
    for level in range(len(prepared.optimizer.study.costs)) if increments else ():
        with output_to_stderr():
            trial = run_trial(prepared, level, increments)
        with study.placing_mistakes():
            words, has_worked = findings.describe(trial)
        print("\n" + words, flush=True)
        dead += [findings.title(level).lower()] * (not has_worked)
    _warn(beyond_the_budget(findings.study))  # The trial has shown which outputs give samples.
    if dead:
        which = f" of the {dead[0]}" * (len(findings.study.costs) > 1)
        print(f"Error: every increment{which} failed. Mend the cause above and check again.", file=sys.stderr)
        raise typer.Exit(1)
    print("\nNext\n" + aligned([(f"nkoray run {shlex.quote(str(config))}", "run the study")]))


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
