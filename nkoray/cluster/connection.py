"""Attach to a Ray cluster, or start a private one for the length of a `with` block."""

import logging
import os
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from nkoray.errors import InputError

_CONNECT_SECONDS = 10


@contextmanager
def connect(address: str | None = None, *, cpus: float | None = None) -> Iterator[bool]:
    """Make Ray usable in the block, and leave the process as it was found. Yields whether it is embedded.

    In order: the caller's own ``ray.init``, left as it is; ``address``; ``RAY_ADDRESS``, which
    `ray job submit` sets; an embedded cluster with ``cpus`` CPUs (default: this machine's).
    """
    ray = _import_quietly()
    if ray.is_initialized():
        _check_same_cluster(address)
        with keeping_current_folder():
            yield False
        return
    address = _chosen(address)
    if address == "local":
        from nkoray.cluster.embedded import embedded_cluster
        from nkoray.cluster.ray_internals import errors_unprinted

        with errors_unprinted(), embedded_cluster(start_ray, cpus):
            yield True
        return
    _check_reachable(address)
    with keeping_current_folder():
        try:
            _attach(address)
            yield False
        finally:
            ray.shutdown()


def _import_quietly() -> Any:
    """In a notebook, importing Ray complains of missing widgets."""
    disabled = logging.root.manager.disable
    logging.disable(max(disabled, logging.INFO))
    try:
        with warnings.catch_warnings(action="ignore"):
            import ray
    finally:
        logging.disable(disabled)
    return ray


def will_embed(address: str | None) -> bool:
    """Whether `connect` would start a cluster of its own."""
    ray = sys.modules.get("ray")
    return _chosen(address) == "local" and not (ray and ray.is_initialized())


def _chosen(address: str | None) -> str:
    if not isinstance(address, str | None):
        raise InputError(f"address must be text such as 'head:6379' or 'auto', not {address!r}.")
    return address or os.environ.get("RAY_ADDRESS") or "local"


def start_ray(**options: Any) -> None:
    """``ray.init``, quiet, and without its hold on SIGTERM."""
    import ray

    handler = signal.getsignal(signal.SIGTERM)
    terminated = False
    try:
        ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
    except SystemExit as ending:  # What Ray's own handler raises, had SIGTERM come meanwhile.
        terminated = ending.code == signal.SIGTERM
        raise
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
            if terminated:
                signal.raise_signal(signal.SIGTERM)


def _attach(address: str) -> None:
    try:
        start_ray(address=address)
    except ConnectionError as error:
        if type(error).__name__ == "AuthenticationError":  # Older Rays have no such class.
            raise InputError(
                f"address: the Ray cluster at {address} wants its token. Copy ~/.ray/auth_token from "
                "its head node, or set RAY_AUTH_TOKEN."
            ) from error
        raise InputError(
            f"address: cannot attach to Ray at {address}: {error} Start the cluster, or leave the "
            "address out to run on this machine."
        ) from error
    except RuntimeError as error:
        if "Version mismatch" not in str(error):
            raise
        raise InputError(
            f"address: {' '.join(str(error).split())} Install the cluster's versions here, or use `ray job submit`."
        ) from error


def _check_reachable(address: str) -> None:
    """Ray retries a wrong address for minutes; one connection tells at once."""
    if address == "auto":
        return
    if address.startswith(("http://", "https://")):
        raise InputError(
            f"address: {address} is a Ray job server. Use `ray job submit` with it, or give the "
            "head node's own address, such as head:6379 (and check RAY_ADDRESS)."
        )
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"address: expected host:port, 'auto' or 'local', not {address!r}.")
    try:
        socket.create_connection((host, port), timeout=_CONNECT_SECONDS).close()
    except OSError as error:
        raise InputError(
            f"address: nothing answers at {address} ({error}). Start the cluster, or leave the "
            "address out (and unset RAY_ADDRESS) to run on this machine."
        ) from error


def _check_same_cluster(address: str | None) -> None:
    import ray

    if address in (None, "auto") or str(address).startswith("ray://"):
        return
    current = ray.get_runtime_context().gcs_address
    # One host has many names, so only the port is compared.
    if str(address).rpartition(":")[2] != current.rpartition(":")[2]:
        raise InputError(
            f"address: this process is already attached to Ray at {current}, not {address}. "
            "Leave the address out, or call ray.shutdown() first."
        )


@contextmanager
def keeping_current_folder() -> Iterator[None]:
    """Ray may delete a job's folder under it, or unpack it anew; much of Python fails without one."""
    before = Path.cwd()
    try:
        yield
    finally:
        try:
            Path.cwd()
        except FileNotFoundError:
            os.chdir(before if before.is_dir() else Path.home())
