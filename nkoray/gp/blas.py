"""One BLAS thread: on matrices this small, more only fight with the replicas for cores."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[Any]:
    controller = _controller()
    if all(library.num_threads == 1 for library in controller.lib_controllers):  # as in a Ray task
        return nullcontext()
    return controller.limit(limits=1)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
