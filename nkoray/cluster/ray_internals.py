"""Every use of Ray's private names. For their sake pyproject.toml bounds Ray's version."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

log = logging.getLogger("nkoray")

_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On any system, "0" means: bind to loopback.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


@contextmanager
def errors_unprinted() -> Iterator[None]:
    """Ray prints a paragraph on standard output for each dead worker, whatever ``ray.init`` is told."""
    from ray._private import worker

    def to_log(data: dict[str, Any], **_: object) -> None:
        log.debug("Ray: %s", "\n".join(data["lines"]))

    with mock.patch.object(worker, "print_to_stdstream", to_log):
        yield


@contextmanager
def loopback_without_dashboard() -> Iterator[None]:
    """Settings that ``ray.init`` has no option for, undone once it returns."""
    from ray._private import ray_constants, services
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._private.node import Node

    start_process = services.start_ray_process

    def start_with_minimal_agent(command: list[str], *arguments: Any, **options: Any) -> Any:
        """A node must have its agent, but need not load its HTTP server and reporters."""
        words = [w + " --minimal" if w.startswith("--dashboard_agent_command=") else w for w in command]
        return start_process(words, *arguments, **options)

    with _muted_stderr():  # The first time, Ray's C++ logs that it has made a token.
        ensure_token_if_auth_enabled()
    with ExitStack() as undo:
        undo.enter_context(mock.patch.dict(os.environ, _ENVIRONMENT))
        # Ray read these two from the environment when it was imported.
        for constant in ("ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
            undo.enter_context(mock.patch.object(ray_constants, constant, False))
        # The dashboard process starts despite include_dashboard=False, and asks cloud metadata
        # addresses where it is. The autoscaler and the log relay would only slow the start.
        for starter in ("start_api_server", "start_monitor", "start_log_monitor"):
            undo.enter_context(mock.patch.object(Node, starter, lambda *_, **__: None))
        undo.enter_context(mock.patch.object(services, "start_ray_process", start_with_minimal_agent))
        yield


@contextmanager
def _muted_stderr() -> Iterator[None]:
    original = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)
