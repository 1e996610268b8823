"""Distinct colours for the curves of methods and of studies.

MLflow colours a group of runs by a checksum of its name, so several methods may get the same brown. Trailing
spaces do not show, and change the checksum. If MLflow changes its rule, the curves only lose their colours.
"""

SERIES_TAG = "nkoray.series"
RUN_COLOUR_TAG = "mlflow.runColor"

_RUN_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7b4fb3",
    "#8c6d31",
    "#8a8f98",
    "#222222",
)
_PALETTE_SIZE = 29
_DISTINCT = (26, 15, 19, 1, 3, 9, 8, 28, 0, 24, 6, 12)  # blue, orange, green, red, violet, black, and so on
_MOST_SPACES = 250


def colour_after(previous: str | None) -> str:
    """For a study's run, given that of the run before it, so that the ten which a view shows all differ."""
    number = _RUN_COLOURS.index(previous) + 1 if previous in _RUN_COLOURS else 0
    return _RUN_COLOURS[number % len(_RUN_COLOURS)]


def series_name(method: str, number: int) -> str:
    """The value of `SERIES_TAG` that gives a grid's method with this number a colour of its own."""
    names = (method + " " * count for count in range(_MOST_SPACES))
    wanted = _DISTINCT[number % len(_DISTINCT)]
    return next((name for name in names if _colour(f"tag.{SERIES_TAG}.{name}") == wanted), method)


def _colour(group: str) -> int:
    """By Fletcher's checksum of the UTF-16 code units."""
    low = high = 0
    for unit in memoryview(group.encode("utf-16", errors="replace")).cast("H")[1:]:
        low = (low + unit) % 255
        high = (high + low) % 255
    return (low + 256 * high) % _PALETTE_SIZE
