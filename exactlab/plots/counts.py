"""Observed counts beside those that the null hypothesis expects."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes

from exactlab.plots.canvas import ACCENT, PALE, first_of, label, name_categories, numbers
from exactlab.result import Result, Table

MOST_CLASSES = 36


def drawing(result: Result) -> Callable[[Axes], str] | None:
    tallied = (table for table in result.tables.values() if "expected" in table.columns)
    return next((partial(_bars, table) for table in tallied if table.rows), None)


def _bars(table: Table, axes: Axes) -> str:
    """The columns before `observed` name the class."""
    naming = table.columns.index("observed")
    rows = table.rows[:MOST_CLASSES]
    names = [", ".join(label(cell, 22 // naming) for cell in row[:naming]) for row in rows]
    observed, expected = (numbers(table, key)[: len(rows)] for key in ("observed", "expected"))
    places = range(len(rows))
    axes.bar(places, observed, 0.7, color=PALE)
    axes.errorbar(places, expected, xerr=0.35, linestyle="none", color=ACCENT, elinewidth=2)
    name_categories(axes, names)
    axes.set_ylabel("Count")
    axes.grid(axis="y")
    return "Observed, and expected in orange" + first_of(len(rows), len(table.rows), "classes")
