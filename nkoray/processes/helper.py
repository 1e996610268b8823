"""A process that works on a folder beside the coordinator, and knows by the end of its input when to stop."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path


def start_helper(
    module: str, folder: Path, env: Mapping[str, str], cwd: Path | None
) -> "subprocess.Popen[bytes]":
    """It can import this very nkoray, even if that is not installed."""
    root = Path(__file__).parents[2]
    own = None if root.name in ("site-packages", "dist-packages") else str(root)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, str(folder)],
        env={**env, "PYTHONPATH": os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), own]))},
        cwd=cwd,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for the coordinator.
    )
