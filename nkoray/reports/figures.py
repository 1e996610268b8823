"""The look of every report's still figures."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which stay distinct to colour-blind readers, and three more.
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222"),
    *("#7b4fb3", "#8c6d31", "#8a8f98"),
)
BLUE, RED, GREEN, _, ORANGE, _, INK, _, _, GREY = PALETTE
WIDTH = 9.0  # inches: the width of the page's column

_STYLE = {
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.dpi": 150,
    "font.size": 9,
    "grid.color": "#e8eaed",
    "legend.frameon": False,
}
# For the characters that Matplotlib's own font lacks.
_EAST_ASIAN_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
    *("Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic"),
)


@dataclass(frozen=True)
class Picture:
    """A finished figure. Its caption also stands for it in a screen reader."""

    png: bytes
    caption: str

    @property
    def uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode("ascii")


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw inside this. It sets aside the user's own matplotlib settings, and puts them back."""
    installed = set(fontManager.get_font_names())
    fonts = {"font.family": ["DejaVu Sans", *(name for name in _EAST_ASIAN_FONTS if name in installed)]}
    with matplotlib.style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(height: float) -> Figure:
    """A figure that pyplot does not know of, so it opens no window and appears in no notebook."""
    return Figure(figsize=(WIDTH, height), layout="constrained")


def picture(figure: Figure, caption: str) -> Picture:
    buffer = io.BytesIO()
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})  # `savefig` would draw it twice.
    return Picture(buffer.getvalue(), caption)


def label(text: object, longest: int = 32) -> str:
    """A user's text for a figure, where `$` would begin a formula and a leading `_` hide a legend entry."""
    shown = "".join(character if character.isprintable() else " " for character in str(text))
    if len(shown) > longest:
        shown = shown[: longest // 2] + "…" + shown[-(longest - longest // 2 - 1) :]
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")
