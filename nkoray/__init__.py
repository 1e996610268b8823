"""Optimize noisy, expensive simulators on a Ray cluster.

The public surface is the names in `__all__`, here, in `nkoray.criteria` and in the plug-ins of
`nkoray.integrations`. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nkoray import criteria, integrations
    from nkoray.api.bench import bench
    from nkoray.api.load import load
    from nkoray.api.optimize import optimize
    from nkoray.errors import InputError, SimulatorError
    from nkoray.methods.papers.kriging.public import Kriging
    from nkoray.optimizer import Increment, Optimizer, Result
    from nkoray.problems import Problem
    from nkoray.readers.samples import Samples
    from nkoray.simulators import Command
    from nkoray.space import Choice, Int, Real
    from nkoray.study import Estimate
    from nkoray.study.designs import Designs

__version__ = "0.1.0"

__all__ = [
    "Choice",
    "Command",
    "Designs",
    "Estimate",
    "Increment",
    "InputError",
    "Int",
    "Kriging",
    "Optimizer",
    "Problem",
    "Real",
    "Result",
    "Samples",
    "SimulatorError",
    "bench",
    "criteria",
    "integrations",
    "load",
    "optimize",
]

# Names load on first use, so that `import nkoray` and `nkoray --help` stay quick.
_HOMES = {
    "Choice": "space",
    "Command": "simulators",
    "Designs": "study.designs",
    "Estimate": "study",
    "Increment": "optimizer",
    "InputError": "errors",
    "Int": "space",
    "Kriging": "methods.papers.kriging.public",
    "Optimizer": "optimizer",
    "Problem": "problems",
    "Real": "space",
    "Result": "optimizer",
    "Samples": "readers.samples",
    "SimulatorError": "errors",
    "bench": "api.bench",
    "load": "api.load",
    "optimize": "api.optimize",
}


def __getattr__(name: str) -> Any:
    if name in ("criteria", "integrations"):
        return import_module(f"nkoray.{name}")
    if name in _HOMES:
        return getattr(import_module(f"nkoray.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'nkoray' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
