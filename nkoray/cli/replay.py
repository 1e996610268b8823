"""`nkoray replay`."""

import json
from typing import Annotated, Any

import typer

from nkoray.cli.options import Out, StudyFile
from nkoray.cli.printing import aligned, output_to_stderr
from nkoray.phrases import counted, settings


def replay(
    config: StudyFile,
    increment: Annotated[
        int, typer.Option(metavar="N", help="Its number in history.csv.", show_default=False)
    ],
    out: Out = None,
) -> None:
    """Run a recorded increment again, in this process, and say if its result differs.

    A chain is run from its start. Nothing is recorded. The exit status is 1 if the result differs.
    """
    from nkoray.api.replay import replay_increment
    from nkoray.config.study import read_study

    with output_to_stderr():
        study = read_study(config, out=out)
        with study.placing_mistakes():
            found = replay_increment(study.arguments, increment)
    before = f", after {counted(found.before, 'increment')} of its chain" * bool(found.before)
    recorded, now = _in_words(found.recorded), _in_words(found.now)
    rows = [("recorded", recorded), ("now", found.trace or found.now.get("error", now))]
    print(f"Increment {increment} at {settings(found.params)}{before}\n{aligned(rows)}")
    print("The result is the same." if recorded == now else f"The result differs. {found.cause}")
    raise typer.Exit(int(recorded != now))


def _in_words(record: dict[str, Any]) -> str:
    """To the last digit. The later lines of an error name folders, which differ."""
    if "error" in record:
        return str(record["error"]).partition("\n")[0]
    outputs = record.get("outputs") or {key: record[key] for key in ("value", "variance") if key in record}
    return ", ".join(f"{name} = {json.dumps(value)}" for name, value in outputs.items())
