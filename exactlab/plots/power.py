"""Power against the sample size or the shift."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from exactlab.plots.canvas import ACCENT, MAIN, PALE, Panel, numbers
from exactlab.request import Request
from exactlab.result import Result


def panel(request: Request, result: Result) -> Panel | None:
    if "power_curve" not in result.tables:
        return None
    return Panel("Power curve", partial(_curve, result))


def _curve(result: Result, axes: Axes) -> str:
    table = result.tables["power_curve"]
    by_size = table.columns[0] == "n"
    places = numbers(table, table.columns[0])
    order = places.argsort()
    axes.plot(places[order], numbers(table, "power")[order], color=MAIN, marker="o", markersize=3)
    axes.set(xlabel="Sample size" if by_size else "Shift", ylabel="Power", ylim=(0, 1.02))
    axes.grid(axis="y")
    if by_size:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    caption = "The chance of rejecting the null hypothesis"
    if "low" in table.columns:
        lows, highs = numbers(table, "low")[order], numbers(table, "high")[order]
        axes.fill_between(places[order], lows, highs, color=PALE, alpha=0.6, linewidth=0)
        caption += ", simulated"
    if result.sample_size is not None:
        axes.axvline(result.sample_size, color=ACCENT, linewidth=1.2)
        caption += f"; orange is n = {result.sample_size:,}"
    return caption
