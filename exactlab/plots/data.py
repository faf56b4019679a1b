"""The data themselves, drawn as their shape suggests."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from exactlab.arrays import Floats
from exactlab.data import Blocks, Groups, Sample
from exactlab.plots import counts
from exactlab.plots.canvas import (
    ACCENT,
    INK,
    MAIN,
    PALE,
    VALUE,
    Panel,
    first_of,
    label,
    name_categories,
)
from exactlab.request import Request
from exactlab.result import Result

MOST_GROUPS = 30
MOST_POINTS = 1500
MOST_LINES = 150
GOLDEN = (5**0.5 - 1) / 2  # its multiples spread points evenly, with no random numbers

Named = Sequence[tuple[str, Sequence[float | None] | Floats]]


def panel(request: Request, result: Result) -> Panel | None:
    draw = _drawing(request, result)
    return Panel("The data", draw) if draw else None


def _drawing(request: Request, result: Result) -> Callable[[Axes], str] | None:
    data, shapes = getattr(request, "data", None), request.about.shapes
    if data is None or "columns" in shapes:
        return None
    if "counts" in shapes or "table" in shapes:
        return counts.drawing(result)
    if "sequence" in shapes:
        return partial(_sequence, data.x)
    if isinstance(data, Sample) and data.y is not None:
        draw = _scatter if "association" in shapes else _profiles
        return partial(draw, data.complete(), _pair_names(data))
    if isinstance(data, Blocks):
        return partial(_profiles, data.complete(), data.treatments())
    groups = _groups_in(data)
    return partial(_groups, groups) if groups else None


def _pair_names(data: Any) -> list[str]:
    names: list[str] = getattr(data, "names", None) or []
    return [*names[:2], *["x", "y"][len(names) :]]


def _groups_in(data: Any) -> Named:
    """Strata are drawn side by side, since pooling them could show an effect that is not there."""
    if isinstance(data, Groups):
        return list(data.named().items())
    if strata := getattr(data, "strata", None):
        places = data.stratum_names or range(1, len(strata) + 1)
        return [
            (f"{label(place, 10)}: {name}", values)
            for place, stratum in zip(places, strata, strict=True)
            for name, values in _groups_in(_with_names(stratum, data))
        ]
    samples = getattr(data, "x", None), getattr(data, "y", None)
    return [(name, x) for name, x in zip(_pair_names(data), samples, strict=True) if x is not None]


def _with_names(stratum: Any, data: Any) -> Any:
    names = getattr(data, "names", None)
    return stratum.model_copy(update={"names": names}) if names else stratum


def _groups(groups: Named, axes: Axes) -> str:
    shown, thinned = groups[:MOST_GROUPS], False
    for place, (_, group) in enumerate(shown):
        values = np.array(group, dtype=np.float64)
        values = np.sort(values[~np.isnan(values)])
        if not values.size:
            continue
        low, median, high = np.percentile(values, [25, 50, 75])
        axes.bar(place, high - low, 0.56, low, color=PALE, alpha=0.55)
        axes.hlines(median, place - 0.28, place + 0.28, color=INK, linewidth=1.8, zorder=3)
        points = _spaced(values, MOST_POINTS // max(len(shown), 3))
        thinned |= len(points) < len(values)
        jitter = (np.arange(len(points)) * GOLDEN + 0.5) % 1 - 0.5
        _dots(axes, place + 0.36 * jitter, points)
    axes.use_sticky_edges = False
    name_categories(axes, [name for name, _ in shown])
    axes.set_ylabel(VALUE)
    axes.grid(axis="y")
    dots = "Evenly spaced values" if thinned else "Each value"
    return f"{dots}, the median and quartiles" + first_of(len(shown), len(groups), "groups")


def _profiles(blocks: Floats, names: list[str], axes: Axes) -> str:
    shown = blocks[:, :MOST_GROUPS]
    lines, width = _spaced(shown, MOST_LINES), shown.shape[1]
    alpha = 0.55 if len(lines) < 40 else 0.2
    axes.plot(lines.T, color=MAIN, alpha=alpha, linewidth=0.9, marker="o", markersize=3)
    axes.plot(np.median(shown, axis=0), color=ACCENT, linewidth=2.2, marker="o")
    name_categories(axes, names[:width])
    axes.set_ylabel(VALUE)
    axes.grid(axis="y")
    unit = "pair" if width == 2 else "block"
    which = f"Each {unit}" if len(lines) == len(blocks) else f"{len(lines)} of the {unit}s"
    return f"{which}, and medians in orange" + first_of(width, len(names), "treatments")


def _scatter(pairs: Floats, names: list[str], axes: Axes) -> str:
    shown = _spaced(pairs, MOST_POINTS)
    _dots(axes, *shown.T)
    axes.set(xlabel=label(names[0], 50), ylabel=label(names[1], 36))
    axes.grid()
    return "Each pair" if len(shown) == len(pairs) else f"{len(shown):,} of {len(pairs):,} pairs"


def _sequence(items: Sequence[Any], axes: Axes) -> str:
    present = [item for item in items if item is not None]
    shown = present[:MOST_LINES]
    if any(isinstance(item, str | bool) for item in shown):
        symbols = list(dict.fromkeys(shown))
        axes.set_yticks(range(len(symbols)), [label(symbol) for symbol in symbols])
        axes.margins(y=0.6)
        shown = [symbols.index(item) for item in shown]
    axes.plot(range(1, len(shown) + 1), shown, color=PALE, marker="o", mfc=MAIN, mec=MAIN, ms=3.5)
    axes.set_xlabel("Position")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return "The values in the order seen" + first_of(len(shown), len(present), "values")


def _dots(axes: Axes, x: Floats, y: Floats) -> None:
    size, alpha = (5, 0.8) if len(x) < 60 else (3, 0.45)
    axes.plot(x, y, "o", color=MAIN, markersize=size, alpha=alpha, markeredgewidth=0)


def _spaced(rows: Floats, most: int) -> Floats:
    """At most so many rows, evenly spaced, with the first and the last."""
    if len(rows) <= most:
        return rows
    return rows.take(np.linspace(0, len(rows) - 1, most).round().astype(int), axis=0)
