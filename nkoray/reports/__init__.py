"""Pages and figures made from a folder's files. Internal."""

from pathlib import Path

from nkoray.store.grid.folder import holds_grid


def write_report(folder: str | Path) -> Path:
    """Write `report.html` for the study or grid in `folder`, finished or not, and return its path."""
    folder = Path(folder)
    if holds_grid(folder):
        from nkoray.reports.grid_page import write_grid_report

        return write_grid_report(folder)

    from nkoray.reports.study.report import write_study_report
    from nkoray.store.stored import load_study

    return write_study_report(folder, load_study(folder))
