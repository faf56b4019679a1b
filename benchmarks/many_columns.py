"""Exact rank-sum p-values for 20,000 tied columns of 20 v 20, beside SciPy.

SciPy's exact method ignores ties and its normal approximation is not exact, so neither gives the
same answers. A sample of exactlab's is checked by counting in whole numbers.
"""

import argparse
import math
import sys
import time
from collections import Counter

import numpy as np
from rich.console import Console
from rich.table import Table
from scipy import stats

import exactlab
from exactlab.arrays import Floats

SIZE = 20
TARGET_SECONDS = 30
CHECKED = 20
PERMUTED = 50  # SciPy's permutation test is timed on this many columns, and scaled up


def cases(count: int) -> dict[str, Floats]:
    """Invented data, in which one column in twenty has a real shift."""
    rng = np.random.default_rng(1)
    values = rng.normal(size=(count, 2 * SIZE))
    values[::20, :SIZE] += 1.5
    patterns = np.sort(np.round(rng.normal(size=(10, 2 * SIZE)), 1))
    places = values.argsort().argsort()
    return {
        "ten tie patterns": patterns[np.arange(count)[:, None] % 10, places],
        "one decimal": np.round(values, 1),
        "five-point ratings": np.clip(np.round(values), -2, 2),
    }


def counted_p(row: Floats) -> float:
    scores = [round(2 * rank) for rank in stats.rankdata(row)]
    ways: list[Counter[int]] = [Counter({0: 1})] + [Counter() for _ in range(SIZE)]
    for score in scores:
        for taken in range(SIZE, 0, -1):
            ways[taken].update({total + score: n for total, n in ways[taken - 1].items()})
    observed, sums = sum(scores[:SIZE]), ways[SIZE]
    tails = (sum(n for s, n in sums.items() if side * s >= side * observed) for side in (1, -1))
    return min(2 * min(tails) / sums.total(), 1)


def scipy_cell(values: Floats, exact: Floats, method: object, scale: float = 1) -> str:
    started = time.process_time()
    p = stats.mannwhitneyu(values[:, :SIZE], values[:, SIZE:], axis=1, method=method).pvalue
    seconds = (time.process_time() - started) * scale
    return f"{seconds:.3g} s, x{np.exp(np.abs(np.log(p / exact)).max()):.3g}"


def measure(values: Floats) -> tuple[list[str], bool]:
    rows = values.tolist()
    columns = {f"gene {at}": {"x": row[:SIZE], "y": row[SIZE:]} for at, row in enumerate(rows)}
    request = {"procedure": "many_columns", "data": {"columns": columns}, "method": "exact"}
    started = time.process_time()
    exactlab.plan(request)
    planned = time.process_time()
    table = exactlab.run(request).tables["columns"]
    seconds = time.process_time() - planned
    p = np.array([row[table.columns.index("p_value")] for row in table.rows])
    checked = p.argsort()[np.linspace(0, len(p) - 1, CHECKED).astype(int)]
    right = all(math.isclose(p[at], counted_p(values[at]), rel_tol=1e-9) for at in checked)
    permuting = stats.PermutationMethod(rng=np.random.default_rng(1), batch=1000)
    cells = [
        f"{len(np.unique(np.sort(stats.rankdata(values, axis=1)), axis=0)):,}",
        f"{planned - started:.2f} s",
        f"{seconds:.1f} s",
        "right" if right else "WRONG",
        scipy_cell(values, p, "asymptotic"),
        scipy_cell(values, p, "exact"),
        scipy_cell(values[:PERMUTED], p[:PERMUTED], permuting, max(len(p) / PERMUTED, 1)),
    ]
    return cells, right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--columns", type=int, default=20_000)
    count = parser.parse_args().columns
    exactlab.many_columns({"warm-up": {"x": [1, 2, 2], "y": [2, 3, 4]}})
    report = Table(
        *("Case", "Tie patterns", "Planning", "exactlab", "Check"),
        *("SciPy normal", "SciPy exact", "SciPy 9,999 draws"),
        title=f"{count:,} columns of {SIZE} v {SIZE}; the target is {TARGET_SECONDS} s for 20,000",
        caption="CPU seconds. After each SciPy time: the largest factor by which its p is off.",
    )
    all_right = True
    for name, values in cases(count).items():
        cells, right = measure(values)
        report.add_row(name, *cells)
        all_right &= right
    Console(width=130).print(report)
    return int(not all_right)


if __name__ == "__main__":
    sys.exit(main())
