"""One look for every figure: legible in print and to colour-blind readers."""

import base64
import html
import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# The Okabe-Ito palette. A series also has its own marker, so that grey print keeps them apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
PALETTE = [BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY]  # its yellow is too faint for a line
MARKERS = "os^DvP*X"

_DATED = {
    "png": ("Software",),
    "pdf": ("Creator", "Producer", "CreationDate"),
    "svg": ("Creator", "Date"),
}
STYLE: dict[Any, Any] = {
    "figure.constrained_layout.use": True,
    "figure.figsize": (5.4, 3.6),
    "axes.prop_cycle": cycler(color=PALETTE),
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "errorbar.capsize": 2,
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Our look, whatever the user's settings, which come back afterwards. Also a decorator."""
    fonts = logging.getLogger("fontTools")  # it remarks on every embedded font
    level = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        with matplotlib.style.context(["default", STYLE]):
            yield
    finally:
        fonts.setLevel(level)


def given_or_new(ax: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or those of a new pyplot figure of this size in inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=(width, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be matplotlib axes, not a {type(ax).__name__}")
    return ax


@styled()
def render(figure: Figure, kind: str) -> bytes:
    """A figure as "png", "pdf" or "svg", with no date or version inside."""
    stream = io.BytesIO()
    blank = dict.fromkeys(_DATED[kind])
    figure.savefig(stream, format=kind, dpi=150, bbox_inches="tight", metadata=blank)
    return stream.getvalue()


def show(figure: Figure, caption: str) -> None:
    """Display a figure above its caption, in a notebook."""
    from IPython.display import display

    png = base64.b64encode(render(figure, "png")).decode()
    size = {"image/png": {"width": round(105 * figure.get_figwidth())}}
    display({"image/png": png, "text/plain": "<figure>"}, metadata=size, raw=True)
    shown = f"<p><small>{html.escape(caption)}</small></p>"
    display({"text/html": shown, "text/plain": caption}, raw=True)


def plain_caption(caption: str) -> str:
    """A caption on one line, which may have been written on several."""
    return " ".join(caption.split())


class Picture(Figure):
    """A matplotlib figure with a caption beside it, which renders the same bytes each time."""

    caption = ""

    def render(self, kind: str) -> bytes:
        """The figure as "png", "pdf" or "svg"."""
        return render(self, kind)

    def _ipython_display_(self) -> None:
        show(self, self.caption)


def canvas(width: float, height: float, caption: str = "") -> Picture:
    """An empty figure, in inches. Draw on it within `styled`."""
    figure = Picture(figsize=(width, height), layout="constrained")
    figure.caption = plain_caption(caption.replace("$", ""))
    return figure


def series(index: int) -> dict[str, Any]:
    """The colour and marker of the series with this index."""
    return {"color": PALETTE[index % len(PALETTE)], "marker": MARKERS[index % len(MARKERS)]}
