"""Adapters from users' functions, generators, classes and programs to one interface.

Internal, but for `Command`, which `nkoray` exports.
"""

from typing import Any

from nkoray.simulators.base import Finished, IncrementFailure, Runner, Simulator
from nkoray.simulators.command import Command
from nkoray.simulators.loading import load_object
from nkoray.simulators.portable import Portable
from nkoray.simulators.python import PythonSimulator

__all__ = [
    "Command",
    "Finished",
    "IncrementFailure",
    "Portable",
    "Runner",
    "Simulator",
    "as_simulator",
    "load_object",
]


def as_simulator(simulator: Any) -> Simulator:
    return simulator if isinstance(simulator, Simulator) else PythonSimulator(simulator)
