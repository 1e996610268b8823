"""What the page's interactive charts are drawn from. `templates/charts.js` draws them with Plotly."""

import base64
import gzip
import hashlib
import json
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from nkoray.files import strict_json
from nkoray.reports.study.landscape import Cut, Landscape


def scripts(data: dict[str, Any]) -> dict[str, str]:
    """Plotly alone is nearly 5 MB, so it and the data are packed. The page's policy lets no other script run."""
    library, library_hash = _plotly()
    code = (resources.files("nkoray.reports") / "templates/charts.js").read_text(encoding="utf-8")
    text = json.dumps(strict_json(data), separators=(",", ":"), default=lambda a: strict_json(a.tolist()))
    allowed = f"{library_hash} {_hash(code.encode())}"
    return {"library": library, "data": _packed(text.encode()), "code": code, "allowed": allowed}


def explorer(landscape: Landscape) -> dict[str, Any]:
    return {
        "parameters": {
            axis: landscape.ruler(axis)._asdict()
            | {
                "answer": landscape.answer(axis),
                "baseline": landscape.along(axis, [landscape.baseline] if landscape.baseline else []),
                "failed": landscape.along(axis, landscape.failed),
                "missed": landscape.missed(axis),
            }
            for axis in landscape.axes
        },
        "order": landscape.axes,
        "pair": landscape.first_pair,
        "outputs": [_output(landscape, name) for name in landscape.outputs],
    }


def _output(landscape: Landscape, name: str) -> dict[str, Any]:
    analysis, (rows, settings) = landscape.analysis, landscape.points(name)
    model, importance, log = analysis.model(name), analysis.importance(name), landscape.is_log(name)
    return {
        "name": name,
        "sign": analysis.goal.objectives.get(name),
        "target": analysis.goal.targets[name].value if name in analysis.goal.targets else None,
        "limits": [limit._asdict() for limit in analysis.goal.limits if limit.output == name],
        "answer": landscape.at_answer[name],
        "importance": {axis: importance[analysis.space.free[axis]] for axis in landscape.axes},
        "points": {
            "mean": _digits(model.data.means[rows], 8),
            "time": model.data.increments[rows].astype(int),
            "along": {axis: _on_ruler(landscape.along(axis, settings)) for axis in landscape.axes},
            "closeness": {axis: landscape.closeness(name, axis).clip(0).round(1) for axis in landscape.axes},
        },
        "slices": {axis: _cut(landscape.cut(name, axis), log) for axis in landscape.axes},
        "maps": {f"{a},{b}": _cut(landscape.cut(name, a, b), log) for a, b in landscape.pairs},
    }


def _cut(cut: Cut, log: bool) -> dict[str, Any]:
    """Only the digits that can be seen or trusted are kept, which halves the page."""
    known = cut.mean[~np.isnan(cut.mean)]
    spread = np.ptp(known) if len(known) else 0.0
    step = np.minimum(np.maximum(cut.sd / 4, spread * 1e-5), spread / 300 or np.inf)
    return {
        "log": log and cut.spans_a_decade,
        "along": [_on_ruler(values) for values in cut.along],
        "mean": _digits(cut.mean, _needed(cut.mean, np.fmin(step, cut.sd * 10))),
        "sd": _digits(cut.sd, 2 if cut.sd.ndim == 2 else 3),
    }


def _on_ruler(values: np.ndarray) -> list[float]:
    return _digits(values, np.maximum(_needed(values, np.ptp(np.nan_to_num(values)) * 1e-4), 4))


def _needed(values: np.ndarray, step: Any) -> np.ndarray:
    """The significant digits that tell apart values `step` apart."""
    with np.errstate(all="ignore"):
        digits = np.floor(np.log10(np.abs(values))) - np.floor(np.log10(step)) + 1
    return np.nan_to_num(digits, nan=1.0).clip(1, 16).astype(int)


def _digits(values: np.ndarray, digits: Any) -> Any:
    counts = np.broadcast_to(digits, values.shape).ravel().tolist()
    rounded = [
        float(f"{value:.{count}g}") for value, count in zip(values.ravel().tolist(), counts, strict=True)
    ]
    return np.reshape(rounded, values.shape).tolist()


@cache
def _plotly() -> tuple[str, str]:
    from plotly.offline import get_plotlyjs

    code = get_plotlyjs().encode()
    return _packed(code), _hash(code)


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode("ascii")


def _hash(code: bytes) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(code).digest()).decode('ascii')}'"
