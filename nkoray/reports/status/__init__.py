"""How a study or a grid stands, read quickly from its folder by any process. Nothing is changed."""

from pathlib import Path
from typing import Any

from nkoray.store.grid.folder import holds_grid


def read_status(folder: Path) -> dict[str, Any]:
    """Plain data, whose keys `docs/results.md` lists."""
    if holds_grid(folder):
        from nkoray.reports.status.grid import grid_status

        return grid_status(folder)

    from nkoray.reports.status.study import study_status

    return study_status(folder)
