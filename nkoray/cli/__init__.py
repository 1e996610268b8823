"""The command line. The commands and their options are public; this package's names are not.

Commands import what they need when they run, so that `nkoray --help` is quick.
"""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from nkoray import __version__
from nkoray.cli.bench import bench
from nkoray.cli.check import check
from nkoray.cli.compare import compare
from nkoray.cli.init import init
from nkoray.cli.listing import listing
from nkoray.cli.replay import replay
from nkoray.cli.report import report
from nkoray.cli.run import run
from nkoray.cli.status import status
from nkoray.cli.steer import steer
from nkoray.cli.ui import ui
from nkoray.errors import InputError, SimulatorError

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (init, check, run, bench, status, steer, compare, replay, report, ui):
    app.command()(command)
app.command("list")(listing)


@app.callback(invoke_without_command=True)
def _nkoray(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Find the best inputs of a noisy, expensive simulator within a computing budget.

    To begin: nkoray init, then nkoray check study.yaml, then nkoray run study.yaml.
    """
    if version or context.invoked_subcommand is None:
        print(f"nkoray {__version__}" if version else context.get_help())
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    """The exit status is 2 for a mistake in the input, 130 or 143 if interrupted, and 1 for other faults."""
    # A name that the terminal cannot show must not lose a result.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="nkoray")
    except (InputError, SimulatorError, OSError) as error:
        print(f"Error: {error}{_upload_hint(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _upload_hint(message: str) -> str:
    from nkoray.store.paths import within_upload

    if not ("is no file" in message and within_upload(Path.cwd())):
        return ""
    return (
        "\nThis is the copy of your folder that `ray job submit` uploaded. It lacks what .gitignore, .rayignore and "
        "the runtime env's `excludes` name, such as runs/. Copy the file to a folder that is uploaded, or give "
        "its absolute path on the cluster."
    )
