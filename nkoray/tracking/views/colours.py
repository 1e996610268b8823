"""Distinct colours for the methods' curves.

MLflow colours a group of runs by a checksum of its name, so several methods may get the same brown. Trailing
spaces do not show, and change the checksum. If MLflow changes its rule, the curves only lose their colours.
"""

SERIES_TAG = "nkoray.series"

_PALETTE_SIZE = 29
_DISTINCT = (26, 15, 19, 1, 3, 9, 8, 28, 0, 24, 6, 12)  # blue, orange, green, red, violet, black, and so on
_MOST_SPACES = 250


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
