"""The look that all plots share, and turning panels into a file."""

import io
import math
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from exactlab.arrays import Floats
from exactlab.errors import InputError
from exactlab.result import Table

FORMATS = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}

# Teal and orange stay apart under the common kinds of colour blindness.
MAIN, PALE, ACCENT = "#17707f", "#a9cdd3", "#c8551b"
INK, MUTED, RULE = "#1d2a30", "#5a6a72", "#e4e9eb"
PANEL_INCHES = (5.4, 3.7)
LONGEST_LABEL = 24
VALUE = "Value"  # an axis that a caller may know a better name for

_STYLE = {
    "text.parse_math": False,  # a group may be called "$5 to $10"
    "svg.fonttype": "none",  # text stays editable
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "exactlab",  # the same plot is the same file
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 10,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titlepad": 20,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "savefig.dpi": 250,
}
_drawing = threading.Lock()  # matplotlib's settings and font cache are global


@dataclass(frozen=True)
class Panel:
    """A plot not yet drawn. `draw` returns the line to print under the title."""

    title: str
    draw: Callable[[Axes], str]


def image(panels: list[Panel], format: str, measure: str | None) -> bytes:
    if format not in FORMATS:
        raise InputError("plot", f"cannot be written as {format!r:.20}; choose svg, png or pdf")
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    width, height = PANEL_INCHES
    with _drawing, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # an SVG's viewer has more fonts
        figure = Figure((width * columns, height * rows), layout="constrained")
        for place, panel in enumerate(panels, 1):
            _draw(panel, figure.add_subplot(rows, columns, place), measure)
        file = io.BytesIO()
        figure.savefig(file, format=format, metadata={"Date": None} if format == "svg" else None)
    return file.getvalue()


def _draw(panel: Panel, axes: Axes, measure: str | None) -> None:
    caption = panel.draw(axes)
    if measure and axes.get_ylabel() == VALUE:
        axes.set_ylabel(label(measure, 36))
    axes.set_title(panel.title)
    axes.annotate(
        caption,
        (0, 1),
        (0, 7),
        xycoords="axes fraction",
        textcoords="offset points",
        color=MUTED,
        size=9,
    ).set_in_layout(False)


def label(name: object, longest: int = LONGEST_LABEL) -> str:
    """A user's name for something, short enough for an axis and safe in XML."""
    text = "".join(c if c.isprintable() else " " for c in str(name)[: longest + 1])
    return text if len(text) <= longest else text[: longest - 1] + "…"


def name_categories(axes: Axes, names: list[str]) -> None:
    """Label the places 0, 1, ... of the x axis, aslant if they would touch."""
    labels = [label(name) for name in names]
    axes.set_xticks(range(len(labels)), labels)
    axes.set_xlim(-0.6, len(labels) - 0.4)
    if len(labels) * (max(map(len, labels)) + 1) > 60:
        for text in axes.get_xticklabels():
            text.set(rotation=40, horizontalalignment="right", rotation_mode="anchor", size=8)


def first_of(shown: int, total: int, unit: str) -> str:
    """The words that own up to a plot's having been cut short."""
    return f"; first {shown} of {total:,} {unit}" if shown < total else ""


def numbers(table: Table, column: str) -> Floats:
    """A column of a result's table, with NaN for an empty cell."""
    at = table.columns.index(column)
    return np.array([row[at] for row in table.rows], dtype=np.float64)
