"""`nkoray bench`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nkoray.cli.options import Address, Out, TrackingUri
from nkoray.cli.printing import aligned, next_places, output_to_stderr

if TYPE_CHECKING:
    import pandas as pd


def bench(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A grid's YAML file.", show_default=False)],
    out: Out = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Studies at once (default: one a CPU); 0 runs here, without Ray."),
    ] = None,
    address: Address = None,
    tracking_uri: TrackingUri = None,
    retry_failed: Annotated[bool, typer.Option("--retry-failed", help="Run failed studies again.")] = False,
) -> None:
    """Run, resume or extend a grid of studies, and compare its methods.

    The same command again runs only what is missing, also after more repeats, methods or problems are added.
    """
    from nkoray.api.bench import bench as run_grid
    from nkoray.processes.signals import last_signal

    with output_to_stderr():
        table = run_grid(
            config,
            out=out,
            workers=workers,
            address=address,
            tracking=tracking_uri,
            retry_failed=retry_failed,
        )
    folder, run_id, uri = (table.attrs[key] for key in ("folder", "mlflow_run_id", "tracking_uri"))
    places = next_places(folder, ("every study", "results.csv"), run_id, uri)
    print("\n\n".join(filter(None, [_ending(table), _ranking(folder), places])))
    if (number := last_signal()) is not None:
        raise typer.Exit(128 + number)
    if (table.status == "failed").all():
        raise typer.Exit(1)


def _ending(table: pd.DataFrame) -> str:
    failed = table[table.status == "failed"]
    lines = [f"{len(table) - len(failed):,} of {table.attrs['planned']:,} studies finished."]
    if len(failed):
        first = failed.iloc[0]
        lines.append(f"{len(failed):,} failed; --retry-failed runs them again.")
        lines.append(f"The first was {first.method} on {first.problem}: {first.error}")
    if len(table) < table.attrs["planned"]:
        lines.append("Interrupted; the same command goes on from here.")
    return "\n".join(lines)


def _ranking(folder: Path) -> str | None:
    import pandas as pd

    from nkoray.files import unescape_cell

    if not (path := folder / "tables" / "overall_ranks.csv").exists():
        return None
    ranks = pd.read_csv(path, converters={"method": unescape_cell}).sort_values("average_rank", kind="stable")
    rows = [(method, f"{rank:.2f}") for method, rank in ranks.itertuples(index=False)]
    return "Average rank (1 is best)\n" + aligned(rows)
