"""`nkoray init`."""

import os
import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from nkoray.cli.printing import aligned
from nkoray.errors import InputError

# For each file to write: its starter, and what it is for.
_PYTHON = {
    "study.yaml": ("python-study.yaml", "the parameters, the budget and the simulator to run"),
    "simulator.py": ("simulator.py.txt", "an example simulator: put yours in its place"),
    "grid.yaml": ("grid.yaml", "a small comparison of methods, for `nkoray bench grid.yaml`"),
}
_COMMAND = {
    "study.yaml": (
        "command-study.yaml",
        "the parameters, the budget, the command and how to read its output",
    ),
    "input.deck": ("input.deck", "the program's input, with placeholders"),
    "program.py": ("program.py.txt", "a stand-in for your program"),
}
_CLUSTER = {
    "runtime_env.yaml": ("runtime_env.yaml", "what `ray job submit` sends to a cluster"),
    "slurm.sbatch": ("slurm.sbatch", "a Slurm job that starts Ray on its nodes and runs a study there"),
}


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    command: Annotated[
        bool, typer.Option("--command", help="Start from an external program, not a Python function.")
    ] = False,
    cluster: Annotated[
        bool,
        typer.Option("--cluster", help="Write only the files for a cluster, into a project that you have."),
    ] = False,
) -> None:
    """Write a starter project that runs as it is, here or on a cluster."""
    files = _CLUSTER if cluster else _COMMAND if command else _PYTHON
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the project.")
    if taken := [str(folder / name) for name in files if os.path.lexists(folder / name)]:
        raise InputError(
            f"nothing was written, so as not to replace {', '.join(taken)}. "
            "Name another folder, as in `nkoray init my-study`."
        )
    files = files | {name: entry for name, entry in _CLUSTER.items() if not os.path.lexists(folder / name)}
    folder.mkdir(parents=True, exist_ok=True)
    starters = resources.files("nkoray.cli") / "starters"
    for name, (starter, _) in files.items():
        (folder / name).write_bytes((starters / starter).read_bytes())

    config = shlex.quote(str(folder / "study.yaml"))
    written = [(str(folder / name), purpose) for name, (_, purpose) in files.items()]
    steps = [
        (f"nkoray check {config}", "try a few increments and see what is read"),
        (f"nkoray run {config}", "run the study"),
    ]
    print(f"Wrote\n{aligned(written)}\n\nNext\n{aligned(steps)}")
    print(
        "\nOn a cluster, from the project's folder, with either of\n"
        "  ray job submit --runtime-env runtime_env.yaml -- nkoray run study.yaml\n"
        "  sbatch slurm.sbatch run study.yaml"
    )
