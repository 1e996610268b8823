"""`nkoray ui`."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import webbrowser
from collections.abc import Iterator
from typing import IO, Annotated

import typer

from nkoray.cli.options import TrackingUri
from nkoray.cli.printing import near_path
from nkoray.errors import InputError

_HOST = "127.0.0.1"
_USUAL_PORT = 5000
_START_SECONDS = 180
# A viewer needs neither MLflow's job runners, a dozen processes, nor its catalogue of models from the web.
_VIEWER = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_MODEL_CATALOG_URI": ""}


def ui(
    tracking_uri: TrackingUri = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="The port (default: 5000, or a free one)."),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Open MLflow's UI on the store, on loopback."""
    from nkoray.tracking.credentials import public_uri, without_credentials
    from nkoray.tracking.store import make_client, resolve_uri, sqlite_path
    from nkoray.tracking.views import first_page

    uri = resolve_uri(tracking_uri or True)
    assert uri is not None
    if uri.startswith(("http://", "https://")):
        _show(public_uri(uri), browser)  # A server has its own UI.
        return
    path = sqlite_path(uri)
    if path and not path.is_file():
        raise InputError(
            f"there is no MLflow store at {near_path(path)}. Run a study first, go to the folder from which "
            "you ran it, or name the store with --tracking-uri."
        )

    port = _free_port(port)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    print(
        f"Starting MLflow's UI on {near_path(path) if path else public_uri(uri)}; this takes a while.",
        file=sys.stderr,
    )
    with tempfile.TemporaryFile() as log, _server(uri, port, log) as server:
        if _listens(server, port):
            _show(f"http://{_HOST}:{port}/{first_page(make_client(uri))}", browser)
            print(
                "If a page opens in GenAI mode, choose Model training, once. Press Ctrl-C to stop.",
                file=sys.stderr,
            )
            server.wait()
        log.seek(0)
        ending = "\n".join(log.read().decode(errors="replace").splitlines()[-12:])
        raise OSError(
            f"MLflow's server stopped or did not answer. Its log ends:\n{without_credentials(ending, uri)}"
        )


def _show(url: str, browser: bool) -> None:
    print(url, flush=True)
    # Without a display, Python would start a text browser that takes over the terminal.
    if browser and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys()):
        webbrowser.open(url)


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else [_USUAL_PORT, 0]:
        # On a Mac, loopback can be bound on a port where AirPlay listens on every address.
        if not (port and _answers(port)):
            with contextlib.suppress(OSError), socket.create_server((_HOST, port)) as probe:
                return int(probe.getsockname()[1])
    raise InputError(f"port {wanted} is in use or not allowed. Choose another with --port, or leave it out.")


@contextlib.contextmanager
def _server(uri: str, port: int, log: IO[bytes]) -> Iterator["subprocess.Popen[bytes]"]:
    from nkoray.processes.descendants import Reaper
    from nkoray.tracking.store import quiet_environment

    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", _HOST, "--port", str(port)]
    unmarked = dict(os.environ)
    reaper = Reaper()
    # The URI may hold a password, which other users could read on a command line.
    environment = _VIEWER | quiet_environment() | dict(os.environ) | {"MLFLOW_BACKEND_STORE_URI": uri}
    for mark in os.environ.keys() - unmarked.keys():  # A browser that is opened later must outlive us.
        del os.environ[mark]
    server = subprocess.Popen(
        [*command, "--workers", "1"],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        start_new_session=True,
    )
    try:
        yield server
    finally:
        reaper.sweep()
        reaper.dismiss()
        server.wait()


def _listens(server: "subprocess.Popen[bytes]", port: int) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        if _answers(port):
            return True
        time.sleep(0.2)
    return False


def _answers(port: int) -> bool:
    with contextlib.suppress(OSError), socket.create_connection((_HOST, port), timeout=1):
        return True
    return False
