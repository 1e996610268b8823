"""What defines a study: the journal's first line, and how two definitions differ."""

from __future__ import annotations

import json
import math
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import nkoray
from nkoray.optimizer import StudyOptimizer
from nkoray.store.journal import Record

FORMAT = 1

_OPTIONS = ("direction", "method", "seed", "noise_variance", "max_increments_per_point", "coarse_cost")
_DEFINING = ("simulator", "coarse_simulator", "space", *_OPTIONS, "variance_law")
_LAW_TIMES = sorted({round(2 ** (eighth / 8)) for eighth in range(8 * 20 + 1)})


def make_header(name: str, optimizer: StudyOptimizer, variance_law: Any, **others: Any) -> Record:
    """``others`` are the descriptions of the simulators, and the earlier results as ``data``."""
    study = optimizer.study
    header = {
        "format": FORMAT,
        "kind": "study",
        "id": uuid.uuid4().hex,
        "name": name,
        "created": time.time(),
        "version": nkoray.__version__,
        "budget": study.budget,
        "space": study.space.describe(),
        "direction": "minimize" if study.sign > 0 else "maximize",
        "method": optimizer.method_description,
        "seed": study.seed,
        "noise_variance": study.noise_variance,
        "variance_law": _describe_law(variance_law, study.max_time),
        "max_increments_per_point": None if math.isinf(study.max_time) else study.max_time,
        "coarse_cost": study.coarse_cost,
        **others,
    }
    return dict(json.loads(json.dumps(header, default=_plain)))  # As it will be read back.


def optimizer_of(header: Record, budget: int) -> StudyOptimizer:
    """An optimizer for reading a stored study, without the user's own method or variance law."""
    law = header["variance_law"]
    return StudyOptimizer(
        header["space"],
        budget,
        variance_law=_tabulated_law(**law) if isinstance(law, dict) else law,
        **{option: header[option] for option in _OPTIONS},
    )


def differences(stored: Record, given: Record) -> dict[str, str]:
    """For each argument that differs, a phrase that says how. No ``data`` means the stored data."""
    # Described anew, so that an option added to a method since is no difference.
    stored = stored | {"method": optimizer_of(stored, stored["budget"]).method_description}
    stored = json.loads(json.dumps(stored, default=_plain))
    found = {key: "; ".join(_changes(key, stored[key], given[key])) for key in _DEFINING}
    if not found["space"] and list(stored["space"]) != list(given["space"]):
        found["space"] = f"space had its parameters in the order {', '.join(stored['space'])}"
    if found["variance_law"] and dict in (type(stored["variance_law"]), type(given["variance_law"])):
        found["variance_law"] = "variance_law gave other variances"
    if given["data"] and given["data"] != stored["data"]:
        found["data"] = f"data held other results ({len(stored['data']):,} then, {len(given['data']):,} now)"
    return {key: phrase for key, phrase in found.items() if phrase}


def _changes(path: str, old: Any, new: Any) -> Iterator[str]:
    if old == new:
        return
    if path.endswith("simulator.code"):
        yield f"the code of the {path.removesuffix('.code').replace('_', ' ')} has changed"
    elif "simulator.inputs." in path and old and new:
        yield f"{path.partition('.inputs.')[2]} has changed"
    elif not (isinstance(old, dict) and isinstance(new, dict)):
        yield f"{path} was {_brief(old)} and is now {_brief(new)}"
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


def _describe_law(law: Any, max_time: float) -> float | Record | None:
    """A function cannot be stored, so its values are: as far as it is defined, to 12 digits."""
    if not callable(law):
        return None if law is None else float(law)
    variances = []
    for moment in _LAW_TIMES:
        try:
            variance = float(f"{law(moment):.12g}")
        except Exception:
            break
        if not 0 < variance < math.inf or moment > max(max_time, 10):
            break
        variances.append(variance)
    return {"times": _LAW_TIMES[: len(variances)], "variances": variances}


def _tabulated_law(times: list[int], variances: list[float]) -> Callable[[int], float]:
    """Interpolated in logarithms, which is exact for a power law; C/t beyond the table."""
    log_times, log_variances = np.log(times), np.log(variances)
    return lambda t: math.exp(np.interp(math.log(t), log_times, log_variances)) * min(times[-1] / t, 1.0)
