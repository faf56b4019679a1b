"""Many tests at once: each pair's estimate, and a volcano of many columns."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from exactlab.arrays import Floats
from exactlab.plots.canvas import ACCENT, MAIN, MUTED, Panel, label, numbers
from exactlab.report.sentences import LEVEL
from exactlab.request import Request
from exactlab.result import Result, Table

MOST_PAIRS = 21
MOST_NAMED = 6
MOST_VECTOR_POINTS = 2000  # beyond this an SVG holds the points as one image
KEY = f"range is an adjusted p below {LEVEL}"


def forest_panel(request: Request, result: Result) -> Panel | None:
    table = result.tables.get("comparisons")
    return Panel("Pairs", partial(_forest, table)) if table else None


def volcano_panel(request: Request, result: Result) -> Panel | None:
    table = result.tables.get("columns")
    if table is None or np.isnan(numbers(table, "estimate") + numbers(table, "log10_p")).all():
        return None
    return Panel("Volcano plot", partial(_volcano, table))


def _forest(table: Table, axes: Axes) -> str:
    adjusted = numbers(table, "adjusted_p")
    shown = np.sort(np.argsort(adjusted, kind="stable")[:MOST_PAIRS])
    estimates, lows, highs = (numbers(table, key)[shown] for key in ("estimate", "low", "high"))
    colours = [ACCENT if p < LEVEL else MAIN for p in adjusted[shown]]
    places = np.arange(len(shown))
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.update_datalim([(0, 0)])
    axes.scatter(estimates, places, 22, colours, zorder=3)
    axes.hlines(places, lows, highs, colours)
    left, right = axes.get_xlim()
    open_ended = np.isnan(lows) != np.isnan(highs)  # one-sided intervals run off the plot
    starts, stops = np.nan_to_num(lows, nan=left), np.nan_to_num(highs, nan=right)
    axes.hlines(np.where(open_ended, places, np.nan), starts, stops, colours)
    pairs = (table.rows[at][:2] for at in shown)
    names = [f"{label(first, 13)} \N{MINUS SIGN} {label(second, 13)}" for first, second in pairs]
    axes.set_yticks(places, names, size=8.5)
    axes.set(xlim=(left, right), ylim=(len(shown) - 0.4, -0.6))
    which = (
        f"; the {len(shown)} smallest p of {len(adjusted):,}" if len(shown) < len(adjusted) else ""
    )
    axes.set_xlabel(f"Estimate and interval{which}")
    return f"O{KEY}"


def _volcano(table: Table, axes: Axes) -> str:
    estimates, heights = numbers(table, "estimate"), -numbers(table, "log10_p")
    found = numbers(table, "adjusted_p") < LEVEL
    size, alpha = (5, 0.8) if len(found) < 200 else (2.5, 0.5)
    is_many = len(found) > MOST_VECTOR_POINTS
    for chosen, colour in ((~found, MAIN), (found, ACCENT)):
        points = estimates[chosen], heights[chosen]
        axes.plot(*points, "o", color=colour, ms=size, alpha=alpha, mew=0, rasterized=is_many)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set(xlabel="Estimate", ylabel="\N{MINUS SIGN}log₁₀ p")
    axes.margins(0.08, 0.1)
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    _name_strongest(axes, table, estimates, np.where(found, heights, np.nan))
    return f"A point for each column; o{KEY}"


def _name_strongest(axes: Axes, table: Table, estimates: Floats, heights: Floats) -> None:
    """Skip a name that would print over another."""
    named: list[Floats] = []
    for at in np.argsort(-heights, kind="stable")[: 5 * MOST_NAMED]:
        point = estimates[at], heights[at]
        place = axes.transLimits.transform(point)
        crowded = any((abs(place - other) < (0.25, 0.05)).all() for other in named)
        if np.isnan(place).any() or crowded or len(named) == MOST_NAMED:
            continue
        named.append(place)
        side = "left" if place[0] < 0.15 else "right" if place[0] > 0.85 else "center"
        name = label(table.rows[at][0], 16)
        axes.annotate(name, point, (0, 5), textcoords="offset points", ha=side, size=8)
