"""What defines a study: the journal's first line, and how two definitions differ."""

import json
import time
import uuid
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

import nkoray
from nkoray.methods.registry import describe_method
from nkoray.optimizer import StudyOptimizer
from nkoray.optimizer.settings import Settings
from nkoray.store.definitions import with_newer_parts
from nkoray.store.journal import Record
from nkoray.store.records import FORMAT, check_format

_MOST_CHANGES = 20  # that are named, of one setting


def make_header(name: str, settings: Settings, simulator: Any, coarse_simulator: Any, data: Any) -> Record:
    """The simulators are given by their descriptions, and ``data`` as the rows of the earlier results."""
    return _as_read_back(
        {
            "format": FORMAT,
            "kind": "study",
            "id": uuid.uuid4().hex,
            "name": name,
            "created": time.time(),
            "version": nkoray.__version__,
            **_stored_form(settings),
            "simulator": simulator,
            "coarse_simulator": coarse_simulator,
            "data": [row[:5] if len(row) > 5 and not row[5] else row for row in data],
        }
    )


def checked_header(record: Record, path: Path) -> Record:
    """A stored header, with the defaults of any settings that are newer than it."""
    check_format(record, path)
    return _stored_form(_settings_of(record)) | record


def optimizer_of(header: Record, budget: int) -> StudyOptimizer:
    """An optimizer for reading a stored study, without the user's own method or variance law."""
    return StudyOptimizer.of(_settings_of(header | {"budget": budget}))


def differences(stored: Record, given: Record) -> dict[str, str]:
    """For each argument that differs, a phrase that says how. No ``data`` means the stored data."""
    # Described anew, so that an option added to a method since is no difference.
    stored = _as_read_back(stored | {"method": describe_method(stored["method"])})
    for key in ("simulator", "coarse_simulator"):
        stored[key] = with_newer_parts(stored[key], given[key])
    defining = [name for name, declared in Settings.declarations().items() if not declared.may_change]
    keys = ("simulator", "coarse_simulator", *defining)
    found = {key: "; ".join(islice(_changes(key, stored[key], given[key]), _MOST_CHANGES)) for key in keys}
    if not found["space"] and list(stored["space"]) != list(given["space"]):
        found["space"] = f"space had its parameters in the order {', '.join(stored['space'])}"
    for key in ("objective", "targets", "scenarios", "fidelities"):
        if not found[key] and isinstance(stored[key], dict) and list(stored[key]) != list(given[key]):
            parts = "outputs" if key in ("objective", "targets") else "rows"
            found[key] = f"{key} had its {parts} in the order {', '.join(islice(stored[key], _MOST_CHANGES))}"
    if found["variance_law"] and dict in (type(stored["variance_law"]), type(given["variance_law"])):
        found["variance_law"] = "variance_law gave other variances"
    if given["data"] and given["data"] != stored["data"]:
        found["data"] = f"data held other results ({len(stored['data']):,} then, {len(given['data']):,} now)"
    return {key: phrase for key, phrase in found.items() if phrase}


def _stored_form(settings: Settings) -> Record:
    declared = settings.declarations()
    return _as_read_back(
        {name: declared[name].store(value, settings) for name, value in vars(settings).items()}
    )


def _settings_of(header: Record) -> Settings:
    declared = Settings.declarations()
    return Settings.from_mapping(
        {name: declared[name].load(header[name]) for name in declared.keys() & header}
    )


def _as_read_back(record: Record) -> Record:
    return dict(json.loads(json.dumps(record, default=_plain)))


def _changes(path: str, old: Any, new: Any) -> Iterator[str]:
    if old == new:
        return
    if path.endswith("simulator.code"):
        yield f"the code of the {path.removesuffix('.code').replace('_', ' ')} has changed"
    elif "simulator.setup.env." in path:
        change = "has changed" if old and new else "was removed" if old else "was added"
        yield f"env.{path.partition('.setup.env.')[2]} {change}"
    elif "simulator.inputs." in path and old and new:
        yield f"{path.partition('.inputs.')[2]} has changed"
    elif not (isinstance(old, dict) and isinstance(new, dict)):
        yield f"{path.replace('simulator.setup.', 'simulator.')} was {_brief(old)} and is now {_brief(new)}"
    elif path == "method" and old["name"] != new["name"]:
        yield from _changes(path, old["name"], new["name"])
    else:
        for key in old | new:
            yield from _changes(f"{path}.{key}", old.get(key), new.get(key))


def _brief(value: Any) -> str:
    text = "not given" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else text[:77] + "..."


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else type(value).__name__
