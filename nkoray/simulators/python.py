"""Simulators written in Python: functions, generator functions, and classes of either kind."""

import functools
import inspect
import reprlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from nkoray.errors import InputError
from nkoray.readers.results import is_named, read_outcome, read_outputs
from nkoray.readers.samples import Samples
from nkoray.simulators.base import (
    Chain,
    IncrementFailure,
    Outputs,
    Reported,
    Runner,
    Simulator,
    checked_estimate,
)
from nkoray.simulators.bundle import PackedFile
from nkoray.simulators.identity import describe_callable, describe_inputs, run_time_values
from nkoray.simulators.portable import Portable
from nkoray.streams import simulator_rng
from nkoray.study import UNNAMED

_ENDED = object()


class PythonSimulator(Simulator):
    """`files` under `folder` travel with the code. `description` replaces the computed identity."""

    def __init__(
        self,
        target: Any,
        *,
        files: Sequence[Path] = (),
        folder: Path = Path(),
        description: dict[str, Any] | None = None,
    ) -> None:
        _check_callable(target)
        self._description = description or describe_callable(target) | _describe_files(files, folder)
        self._values = run_time_values(target)
        self._portable = Portable(target, files, folder)

    def describe(self) -> dict[str, Any]:
        return dict(self._description)

    def run_time_values(self) -> dict[str, str]:
        return dict(self._values)

    def start(self, workdir: Path | None = None) -> Runner:
        with _exit_as_failure():
            target = self._portable.open()
            is_class = _class_of(target) is not None
            return _PythonRunner(target() if is_class else target, owned=is_class)


def _describe_files(files: Sequence[Path], folder: Path) -> dict[str, Any]:
    # Python rewrites its caches in a listed folder of code by itself.
    names = [file.relative_to(folder) for file in files]
    inputs = [
        PackedFile.read(folder / name, name.as_posix()) for name in names if "__pycache__" not in name.parts
    ]
    return {"inputs": describe_inputs(inputs)} if inputs else {}


class _PythonRunner(Runner):
    def __init__(self, simulate: Callable[..., Any], owned: bool) -> None:
        super().__init__()
        self._simulate = simulate
        self._owned = owned

    def begin(
        self, params: dict[str, Any], seed: int, increment_id: int, stream: int
    ) -> Reported | Outputs | Chain:
        with _exit_as_failure(), _noting_signature(self._simulate, params):
            returned = self._simulate(params, simulator_rng(seed, stream))
        noting = functools.partial(_noting_signature, self._simulate, params)
        return _GeneratorChain(returned, noting) if isinstance(returned, Iterator) else estimate_of(returned)

    def close(self) -> None:
        super().close()
        if self._owned and callable(close := getattr(self._simulate, "close", None)):
            self._owned = False
            close()


class _GeneratorChain(Chain):
    def __init__(self, estimates: Iterator[Any], noting: Callable[[], AbstractContextManager[None]]) -> None:
        self._estimates, self._noting = estimates, noting

    def advance(self, stream: int) -> Reported | Outputs | None:
        with _exit_as_failure(), self._noting():
            yielded = next(self._estimates, _ENDED)
        return None if yielded is _ENDED else estimate_of(yielded)

    def close(self) -> None:
        if close := getattr(self._estimates, "close", None):
            close()


@contextmanager
def _exit_as_failure() -> Iterator[None]:
    try:
        yield
    except SystemExit as error:
        raise IncrementFailure(f"the simulator called sys.exit({error.code!r})") from error


@contextmanager
def _noting_signature(simulate: Callable[..., Any], params: dict[str, Any]) -> Iterator[None]:
    """`def f(x, y)` can be called as a simulator, and then fails on a dict where it expects a number."""
    try:
        yield
    except (TypeError, KeyError, AttributeError) as error:
        arguments: list[str] = []
        with suppress(ValueError, TypeError):
            arguments = list(inspect.signature(simulate).parameters)[:2]
        on_a_dict = "'dict'" in str(error) or "Generator'" in str(error) or error.args in ((0,), (1,))
        if params.keys() & arguments or (on_a_dict and arguments != ["params", "rng"]):
            name = getattr(simulate, "__name__", "simulate")
            error.add_note(
                f"A simulator is called as {name}(params, rng): one dict of all the parameters, to be read as "
                f"params[{next(iter(params))!r}], and a numpy.random.Generator."
            )
        raise


def estimate_of(returned: Any) -> Reported | Outputs:
    try:
        if isinstance(returned, Samples):
            returned = {UNNAMED: returned}
        if not is_named(returned):
            return checked_estimate(*read_outcome(returned))
        outputs = read_outputs(returned)
        return {
            name: each if isinstance(each, str | Samples) else Reported(*each[:2])
            for name, each in outputs.items()
        }
    except InputError as error:
        raise IncrementFailure(str(error)) from None


def _class_of(target: Any) -> type | None:
    inner = target.func if isinstance(target, functools.partial) else target
    return inner if isinstance(inner, type) else None


def _check_callable(target: Any) -> None:
    if not callable(target):
        hint = " Pass the function itself, without calling it." if target is not None else ""
        raise InputError(
            "A simulator is a function, a generator function, a class or a nkoray.Command, "
            f"not {reprlib.repr(target)}.{hint}"
        )
    inner = target.func if isinstance(target, functools.partial) else target
    name = getattr(inner, "__name__", type(inner).__name__)
    call = target
    if cls := _class_of(target):
        methods = [vars(base)["__call__"] for base in cls.__mro__ if "__call__" in vars(base)]
        if not methods:
            raise InputError(f"The class {name} needs a method __call__(self, params, rng).")
        if problem := _binding_problem(target):
            raise InputError(
                f"The class {name} cannot be built ({problem}). Give its arguments with "
                "functools.partial, or under `options` in a config."
            )
        if not inspect.isfunction(methods[0]):
            return
        call = functools.partial(methods[0], None)
    if inspect.iscoroutinefunction(call) or inspect.isasyncgenfunction(call):
        raise InputError(f"The simulator {name} is async. Make it a plain function or generator.")
    if problem := _binding_problem(call, "params", "rng"):
        raise InputError(
            f"The simulator {name} cannot be called as {name}(params, rng): {problem}. It takes a "
            "dict of the parameters and a numpy.random.Generator."
        )


def _binding_problem(function: Callable[..., Any], *arguments: str) -> str | None:
    try:
        signature = inspect.signature(function)
    except (ValueError, TypeError):
        if isinstance(function, functools.partial) and function.keywords:
            return _partial_problem(function)
        return None  # compiled functions may have no signature
    try:
        signature.bind(*arguments)
    except TypeError as error:
        return str(error)
    return None


def _partial_problem(function: "functools.partial[Any]") -> str | None:
    try:
        inspect.signature(function.func).bind_partial(*function.args, **function.keywords)
    except TypeError as error:
        return str(error)
    except ValueError:
        pass
    return None
