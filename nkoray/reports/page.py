"""What every report shares: one HTML file that needs no other."""

import math
from datetime import datetime
from pathlib import Path
from typing import Any

import jinja2

from nkoray import __version__
from nkoray.files import write_atomic
from nkoray.phrases import duration, listed, setting, significant, with_sd


def number(value: Any, digits: int = 4) -> str:
    """A value for a page: a float to `digits` significant digits, and a dash where there is none."""
    if isinstance(value, float):
        return significant(value, digits) if math.isfinite(value) else "–"
    return f"{value:,}" if type(value) is int else str(value)


def write_page(path: Path, template: str, **context: Any) -> Path:
    """Fill one of `templates/`, escaping every value, and replace `path` with it in one step."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("nkoray.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "listed": listed, "dated": _dated}
    environment.filters |= {"duration": duration, "setting": setting, "with_sd": with_sd}
    html = environment.get_template(template).render(version=__version__, **context)
    write_atomic(path, html)
    return path


def _dated(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment).astimezone():%Y-%m-%d %H:%M:%S %Z}"
