"""Loops that Numba compiles at their first call, and keeps on disk for later processes.

Numba takes a second to import, so nothing imports it before then, and the default method never calls such a loop.
A compiled function may call only those of its own file: Numba's cache does not notice changes in any other.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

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
        import numba

        try:
            return numba.njit(cache=True, **_OPTIONS)(self._function)
        except RuntimeError:  # Neither the package's folder nor the user's cache folder can be written.
            return numba.njit(**_OPTIONS)(self._function)
