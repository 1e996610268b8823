"""`nkoray status`."""

import json
import math
import time
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from nkoray.cli.options import Json
from nkoray.cli.printing import aligned
from nkoray.files import strict_json
from nkoray.phrases import ENDINGS, PHASES, counted, duration, setting, with_sd

_DEAD = "Its process ended without closing it. The same command resumes it, and nothing finished is lost."

Rows = list[tuple[str, str]]


def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a study or a grid.")],
    as_json: Json = False,
) -> None:
    """Say how a study or a grid stands, from any shell."""
    from nkoray.reports.status import read_status

    standing = read_status(folder)
    print(json.dumps(strict_json(standing), indent=2) if as_json else _in_words(standing))


def _in_words(standing: dict[str, Any]) -> str:
    state, is_study = standing["state"], standing["kind"] == "study"
    heading = (
        f"{standing['kind'].capitalize()} {standing['name']}: {state}{', finished' * standing['finished']}."
    )
    if state == "dead":
        heading += f" {_DEAD}"
    elif state == "stopped" and is_study:
        heading += f" {ENDINGS.get(standing['stop_reason'], '')}"
    elif state == "stopped" and not standing["finished"]:
        heading += " The same command runs the rest."
    rows = _study_rows(standing) if is_study else _grid_rows(standing)
    rows += [
        (key.replace("_", " "), _when(standing[key]))
        for key in ("last_result", "expected_end")
        if standing[key]
    ]
    causes = [f"{cause['count']:,} × {_printable(cause['message'])}" for cause in standing["failure_causes"]]
    rows.append(("failures", "\n".join([f"{standing['failures']:,}", *causes])))
    found = _answer(standing["answer"], standing["objective"]) if is_study else _ranks(standing["ranks"])
    return "\n\n".join(filter(None, [f"{heading}\n{aligned(rows)}", found]))


def _study_rows(standing: dict[str, Any]) -> Rows:
    spent, budget, left = (
        f"{round(standing[key], 2):,}".removesuffix(".0") for key in ("spent", "budget", "left")
    )
    rows = [] if standing["finished"] else [("phase", PHASES.get(standing["phase"], standing["phase"]))]
    if total := standing["time_budget"]:
        time_left = duration(max(total - standing["seconds"], 0))
        rows.append(("spent", f"{spent} increments"))
        rows.append(("time", f"{duration(standing['seconds'])} of {duration(total)}, {time_left} left"))
    else:
        rows += [
            ("spent", f"{spent} of {budget} increments, {left} left"),
            ("time", duration(standing["seconds"])),
        ]
    if replicas := standing["replicas"]:
        lately = "with a result lately" if standing["state"] == "running" else "at the end"
        each = f"an increment takes about {duration(replicas['increment_seconds'])}"
        rows.append(("replicas", f"{replicas['active']} {lately}, {replicas['busy']:.0%} busy; {each}"))
    elif standing["state"] == "running":
        rows.append(("replicas", "none has given a result yet"))
    for node, error in standing["nodes_set_aside"].items():
        rows.append(("set aside", f"node {node}: {_printable(error)[:200]}"))
    return rows


def _grid_rows(standing: dict[str, Any]) -> Rows:
    rows = [
        ("studies", f"{standing['ended']:,} of {standing['studies']:,} ended, {standing['left']:,} left"),
        ("core time", duration(standing["core_seconds"])),
    ]
    return rows + [("workers", f"{standing['busy_workers']} busy on average")] * bool(
        standing["busy_workers"]
    )


def _answer(answer: dict[str, Any] | None, measure: str) -> str:
    if answer is None:
        return "There is no answer yet."
    params = [(name, setting(value)) for name, value in answer["params"].items()]
    outputs = answer.get("outputs") or {}
    if all(each["value"] != answer["value"] for each in outputs.values()):
        outputs = {measure: answer} | outputs
    rows = [(name, _estimate(each)) for name, each in outputs.items()]
    if answer.get("gain"):
        rows.append(("gain over the baseline", _estimate(answer["gain"])))
    if answer.get("feasibility"):
        rows.append(("feasibility", answer["feasibility"]))
    rows += [(each["constraint"], each["verdict"]) for each in answer.get("requirements", ())]
    after = f", after {counted(int(answer['spent']), 'increment')}" if "spent" in answer else ""
    heading = f"Answer so far (provisional{after})" if answer["provisional"] else "Answer"
    heading += f": {answer['design']}" if answer.get("design") else ""
    if answer.get("front"):
        heading += f": a balanced one of {counted(len(answer['front']), 'trade-off')}"
    notes = [f"Note: {note}" for note in answer.get("notes", ())]
    return "\n".join([heading, aligned(params), "Estimated there", aligned(rows), *notes])


def _estimate(estimate: dict[str, Any]) -> str:
    from nkoray.results.wording import estimate_words
    from nkoray.study import Estimate

    value, sd = estimate["value"], estimate["sd"]
    if value is None or "interval" not in estimate:
        return "unknown" if value is None else with_sd(value, sd)
    low, high = (math.nan if end is None else end for end in estimate["interval"])
    return estimate_words(Estimate(value, math.nan if sd is None else sd, (low, high)))


def _ranks(ranks: dict[str, float]) -> str | None:
    rows = [(method, f"{rank:.2f}") for method, rank in ranks.items()]
    return f"Average rank so far (1 is best)\n{aligned(rows)}" if rows else None


def _when(moment: str) -> str:
    then = datetime.fromisoformat(moment)
    ahead = then.timestamp() - time.time()
    near = "now" if abs(ahead) < 1 else f"in {duration(ahead)}" if ahead > 0 else f"{duration(-ahead)} ago"
    return f"{then:%Y-%m-%d %H:%M:%S} ({near})"


def _printable(message: str) -> str:
    """A program's own output may hold codes that steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in message)
