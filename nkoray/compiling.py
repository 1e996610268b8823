"""Loops that Numba compiles at their first call, and keeps on disk for later processes.

Numba takes a second to import, so nothing imports it before then, and the default method never calls such a loop.
"""

import contextlib
import logging
import zlib
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger(__name__)
_warned: list[Exception] = []

# Sums may be reordered, which vector instructions need. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    return cast(Function, update_wrapper(_Deferred(function), function))


class _Deferred:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Lets one compiled function call another."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        # Numba's cache misses a change in another file, but goes by the function's name.
        sources = [Path(file).read_bytes() for file in sorted(self._files()) if Path(file).is_file()]
        self._function.__qualname__ += f"_{zlib.crc32(b''.join(sources)):08x}"
        try:
            dispatcher = _numba().njit(cache=True, **_OPTIONS)(self._function)
        except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
            return _numba().njit(**_OPTIONS)(self._function)
        if kept := getattr(dispatcher, "_cache", None):
            kept.load_overload, kept.save_overload = (
                _forgiving(kept, each) for each in (kept.load_overload, kept.save_overload)
            )
        return dispatcher

    def _files(self) -> set[str]:
        """Its own, and those of all that it calls."""
        named = map(self._function.__globals__.get, self._function.__code__.co_names)
        called = [each._files() for each in named if isinstance(each, _Deferred)]
        return {self._function.__code__.co_filename}.union(*called)


def _forgiving(kept: Any, step: Callable[..., Any]) -> Callable[..., Any]:
    """A step of Numba's cache that finds nothing and keeps nothing, if the disk is full or a file is damaged."""

    def attempt(*arguments: Any) -> Any:
        try:
            return step(*arguments)
        except Exception as error:  # A damaged pickle can raise anything.
            if not _warned:
                _warned.append(error)
                log.warning(
                    "Numba's cache in %s cannot be used (%r), so its loops are compiled afresh.",
                    kept.cache_path,
                    error,
                )
            with contextlib.suppress(OSError):
                kept.flush()  # An empty index lets the next save mend it.
            return None

    return attempt


class _Dtrmm:
    """BLAS's product with a triangular matrix, for compiled functions. Its arguments are pointers, as in Fortran."""

    @cached_property
    def _numba_type_(self) -> Any:
        types = _numba().types
        return types.ExternalFunction("nkoray_dtrmm", types.void(*[types.voidptr] * 11))


dtrmm: Any = _Dtrmm()


@cache
def _numba() -> Any:
    import numba
    from llvmlite.binding import add_symbol  # type: ignore[import-untyped]

    add_symbol(
        "nkoray_dtrmm", numba.extending.get_cython_function_address("scipy.linalg.cython_blas", "dtrmm")
    )
    return numba
