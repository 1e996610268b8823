"""A real MLflow server on loopback."""

import http.client
import os
import subprocess
import sys
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.cluster import LOOPBACK_ENVIRONMENT, end_tree, free_port, wait_for


class MlflowServer:
    """Serves ``store``, or else ``folder/mlflow.db``, at ``uri``. It can be stopped and started again there."""

    def __init__(self, folder, store=None):
        self.folder = folder
        self._store = store or f"sqlite:///{folder}/mlflow.db"
        self.port = free_port()
        self.uri = f"http://127.0.0.1:{self.port}"
        self._process = None

    def start(self):
        options = {
            "--artifacts-destination": f"{self.folder}/artifacts",
            "--host": "127.0.0.1",
            "--port": str(self.port),
            "--workers": "1",
        }
        with (self.folder / "server.log").open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "mlflow", "server", *map("=".join, options.items())],
                env={
                    **os.environ,
                    **LOOPBACK_ENVIRONMENT,
                    "MLFLOW_BACKEND_STORE_URI": self._store,
                    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # Saves half a dozen processes.
                },
                cwd=self.folder,
                stdout=log,
                stderr=log,
            )
        wait_for(self._answers, "the MLflow server", seconds=180)

    def stop(self):
        if self._process:
            end_tree(self._process)
            self._process = None

    def client(self):
        from nkoray.tracking.store import make_client

        return make_client(self.uri)

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "server.log").read_text()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"{self.uri}/health", timeout=5):
                return True
        except OSError:
            return False

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.stop()
            raise
        return self

    def __exit__(self, *_):
        self.stop()


class Gateway(ThreadingHTTPServer):
    """Before a server. `refuse(path)` gives None to pass a request on, a status, or 0 to lose the answer."""

    def __init__(self, server):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.uri, self.target = f"http://127.0.0.1:{self.server_port}", server.port
        self.refuse = lambda path: None
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Relay(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status = refusal = self.server.refuse(self.path)
        content = b"Permission denied" if refusal == 403 else b"{}"  # as a server with logins has it
        if not refusal:
            connection = http.client.HTTPConnection("127.0.0.1", self.server.target)
            connection.request(self.command, self.path, body, dict(self.headers))
            response = connection.getresponse()
            status, content = response.status, response.read()
            connection.close()
        if refusal != 0:
            self.send_response(status)
            self.send_header("Retry-After", "1")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PUT = answer

    def log_message(self, *_):
        pass
