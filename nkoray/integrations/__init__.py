"""nkoray behind other tools' interfaces: `optuna.Sampler`, `tune.Searcher`, `gest.Generator`. All else is internal."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    # Each loads on first use, since it needs its host.
    if name in ("gest", "optuna", "tune"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
