"""The sampling and exact-reach tables, with the peers measured in the same run."""

import argparse
import sys
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks import reach, sampling, stopping


def draw_chart(rows: list[sampling.Row], path: Path) -> None:
    figure = Figure(figsize=(7, 1.2 + 0.3 * len(rows)), layout="constrained")
    axes = figure.subplots()
    names = [row.case for row in rows]
    axes.barh(names, [row.ratio for row in rows], color="#9ec5d8")
    for row in rows:
        axes.text(max(row.ratio, row.target), row.case, f" {row.ratio:.0f}", va="center")
    axes.plot([row.target for row in rows], names, "|", color="#1d3b4a", ms=14, label="Target")
    axes.set_xlabel("Draws per second on one core, over the fastest peer's")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart", type=Path, help="draw the sampling table in this image file")
    chart = parser.parse_args().chart
    sampled = sampling.measure()
    print(f"## Sampling\n\n{sampling.markdown(sampled)}\n", flush=True)
    if chart:
        draw_chart(sampled, chart)
    print(f"## The cost of stopping\n\n{stopping.markdown()}\n", flush=True)
    reached = reach.measure()
    print(f"## Exact reach\n\n{reach.markdown(reached)}")
    return any(row.disagreeing for row in sampled) or not all(row.check.agrees for row in reached)


if __name__ == "__main__":
    sys.exit(main())
