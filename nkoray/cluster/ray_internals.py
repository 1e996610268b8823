"""Every use of Ray's private names. They serve only the embedded cluster, which does not start without them."""

import importlib
import ipaddress
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from unittest import mock

import ray

from nkoray.errors import InputError

log = logging.getLogger("nkoray")

TRIED = "ray[default]>=2.49,<2.62"

_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # On any system, "0" means: bind to loopback.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}


def refusal(cause: str) -> InputError:
    return InputError(
        f"address: nkoray cannot keep a private cluster of Ray {ray.__version__} on loopback and silent ({cause}). "
        f"Install '{TRIED}'; or start a cluster with `ray start --head` and give the address 'auto'; or set "
        "workers to 0."
    )


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        address = ipaddress.ip_address(host)
        return (getattr(address, "ipv4_mapped", None) or address).is_loopback
    return host == "localhost"


@contextmanager
def errors_unprinted() -> Iterator[None]:
    """Ray prints a paragraph on standard output for each dead worker, whatever ``ray.init`` is told."""

    def to_log(data: dict[str, Any], *_: object, **__: object) -> None:
        log.debug("Ray: %s", "\n".join(data["lines"]))

    with ExitStack() as undo:
        with suppress(ImportError, AttributeError):
            undo.enter_context(mock.patch("ray._private.worker.print_to_stdstream", to_log))
        yield


@contextmanager
def loopback_without_dashboard() -> Iterator[None]:
    """Settings that ``ray.init`` has no option for, undone once it returns. Raises InputError if Ray lacks one."""
    _make_token_quietly()
    with ExitStack() as undo:
        undo.enter_context(mock.patch.dict(os.environ, _ENVIRONMENT))
        try:
            for name, value in _replacements().items():
                undo.enter_context(mock.patch(f"ray._private.{name}", value))
        except (ImportError, AttributeError) as error:
            raise refusal(str(error)) from error
        if not is_loopback(host := ray.util.get_node_ip_address()):
            raise refusal(f"it would listen on {host}")
        yield


def _replacements() -> dict[str, Any]:
    start_process = importlib.import_module("ray._private.services").start_ray_process

    def start_without_reporters(command: list[str], *arguments: Any, **options: Any) -> Any:
        """A node must have its agent, but need not load its HTTP server and reporters."""
        if any(os.path.basename(word) == "dashboard.py" for word in command):
            raise refusal("it would start its dashboard")
        words = [w + " --minimal" if w.startswith("--dashboard_agent_command=") else w for w in command]
        return start_process(words, *arguments, **options)

    def skip(*_: object, **__: object) -> None:
        pass

    return {
        # Ray read these two from the environment when it was imported.
        "ray_constants.ENABLE_RAY_CLUSTER": False,
        "ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
        # The dashboard process starts despite include_dashboard=False, and asks cloud metadata
        # addresses where it is. The autoscaler and the log relay would only slow the start.
        "node.Node.start_api_server": skip,
        "node.Node.start_monitor": skip,
        "node.Node.start_log_monitor": skip,
        "services.start_ray_process": start_without_reporters,
    }


def _make_token_quietly() -> None:
    """The first time, Ray's C++ logs that it has made a token. Older Rays have no tokens."""
    with suppress(ImportError, AttributeError), _muted_stderr():
        setup = importlib.import_module("ray._private.authentication.authentication_token_setup")
        setup.ensure_token_if_auth_enabled()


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
