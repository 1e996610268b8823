"""`grid.json`: what a grid's folder was made for, and whether a config may go on in it."""

import json
import uuid
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from nkoray.errors import InputError
from nkoray.files import write_json
from nkoray.store.definitions import with_newer_parts
from nkoray.store.grid.plan import GridPlan
from nkoray.store.grid.record import GridRecord
from nkoray.store.journal import JOURNAL

FORMAT = 1
HEADER = "grid.json"

_FIXED = ("seed", "stop_at_s99", "judging_increments")


class Header(NamedTuple):
    """`id` and `first_name` never change, so MLflow's experiment and parent run are always found again."""

    id: str
    first_name: str
    plan: GridPlan
    definitions: dict[str, dict[str, Any]]


def holds_grid(folder: Path) -> bool:
    return (folder / HEADER).exists()


def read_header(folder: Path) -> Header:
    path = folder / HEADER
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        if stored["format"] == FORMAT:
            definitions = {kind: dict(stored["definitions"][kind]) for kind in ("problems", "methods")}
            return Header(stored["id"], stored["first_name"], GridPlan.from_dict(stored["plan"]), definitions)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Restore it, or use another folder.") from None
    raise InputError(
        f"{path} has format {stored['format']!r}, and this nkoray reads {FORMAT}. Upgrade nkoray."
    )


def claim(folder: Path, plan: GridPlan, definitions: dict[str, dict[str, Any]], record: GridRecord) -> bool:
    """Make the folder this grid's, unless that would mix results that cannot be compared.

    Returns whether something was redefined, which is allowed while no study of it has finished.
    """
    header, redefined = Header(uuid.uuid4().hex, plan.name, plan, definitions), False
    if holds_grid(folder):
        stored = read_header(folder)
        for factor, label, difference in _differences(stored, header):
            redefined = True
            finished = (record.read(study) for study, entry in record.entries.items() if not entry.failed)
            if any(factor is None or row[factor] == label for row in finished):
                cure = "Change it back" if factor is None else "Give it a new label, change it back"
                raise InputError(
                    f"{folder} holds studies run with {difference}. {cure}, or use another folder."
                )
        # A label that has left the config keeps its meaning, as its studies stay in the record.
        definitions = {kind: stored.definitions[kind] | new for kind, new in definitions.items()}
        header = stored._replace(plan=plan, definitions=definitions)
    elif (folder / JOURNAL).exists():
        raise InputError(f"{folder} holds a study, not a grid. Use another folder.")
    elif record.entries:
        raise InputError(f"{folder} has results but no grid.json. Put that file back, or use another folder.")
    write_json(folder / HEADER, {"format": FORMAT, **header._asdict(), "plan": asdict(plan)})
    return redefined


def _differences(stored: Header, given: Header) -> Iterator[tuple[str | None, str | None, str]]:
    """Each as the factor and label that it bears on (None: all), and in words."""
    for key in _FIXED:
        if (old := getattr(stored.plan, key)) != (new := getattr(given.plan, key)):
            yield None, None, f"{key} {json.dumps(old)}, not {json.dumps(new)}"
    for factor in ("problem", "method"):
        for label, new in json.loads(json.dumps(given.definitions[f"{factor}s"])).items():
            old = stored.definitions[f"{factor}s"].get(label, new)
            for key in sorted(old.keys() | new.keys()):
                if with_newer_parts(old.get(key), new.get(key)) != new.get(key):
                    was, now = (json.dumps(side.get(key), ensure_ascii=False) for side in (old, new))
                    yield factor, label, f"another {factor} {label!r}: its {key} was {was} and is now {now}"
