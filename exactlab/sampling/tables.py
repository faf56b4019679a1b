"""Random tables of counts with fixed row and column totals (Patefield 1981)."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.random import SeedSequence

from exactlab.arrays import Floats, Ints
from exactlab.compiled import kernel, subroutine
from exactlab.null import Sampler
from exactlab.sampling.generator import State, seeded, uniform

# Takes counts of shape (draws, rows, columns) and gives each cell's term of S, in that shape.
CellTerms: TypeAlias = Callable[[Ints], Floats]


def sampler(row_totals: Ints, column_totals: Ints, cell_terms: CellTerms) -> Sampler:
    """S adds up `cell_terms(counts)` over the cells, within (cells) * 2**-53 if none is negative.

    For Pearson's sum pass `lambda n: (n - expected) ** 2 / expected`; for the sum of log
    factorials, `lambda n: gammaln(n + 1)`. A term depends on its own cell's count alone, and is
    finite for any count that the cell can hold.
    """

    def draw(stream: SeedSequence, count: int) -> Floats:
        sums: Floats = cell_terms(cell_counts(row_totals, column_totals, stream, count)).sum((1, 2))
        return sums

    return Sampler("Patefield", 60.0 * len(row_totals) * len(column_totals), draw)


def cell_counts(row_totals: Ints, column_totals: Ints, stream: SeedSequence, count: int) -> Ints:
    """Random tables, in an array of shape (count, rows, columns)."""
    tables = np.empty((count, len(row_totals), len(column_totals)), np.int64)
    tables[:, -1] = column_totals
    _fill(seeded(stream), np.array(row_totals, np.int64), tables)
    return tables


@subroutine
def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


@subroutine
def _hypergeometric(state: State, good: int, bad: int, taken: int) -> int:
    low, high = max(0, taken - bad), min(good, taken)
    if low == high:
        return low
    mode = min(high, max(low, int((taken + 1.0) * (good + 1) / (good + bad + 2))))
    peak = math.exp(
        _log_choose(good, mode) + _log_choose(bad, taken - mode) - _log_choose(good + bad, taken)
    )
    while True:
        rest, up, down, p_up, p_down = uniform(state) - peak, mode, mode, peak, peak
        if rest < 0:
            return mode
        while p_up + p_down > 0:
            p_up *= float(good - up) * (taken - up) / ((up + 1.0) * (bad - taken + up + 1))
            up += 1
            rest -= p_up
            if rest < 0:
                return up
            p_down *= (
                float(down) * (bad - taken + down) / ((good - down + 1.0) * (taken - down + 1))
            )
            down -= 1
            rest -= p_down
            if rest < 0:
                return down


@kernel("void(uint64[::1], int64[::1], int64[:, :, ::1])")
def _fill(state: State, row_totals: Ints, tables: Ints) -> None:
    for table in tables:
        for row in range(len(row_totals) - 1):
            rest, wanted = table[-1].sum(), row_totals[row]
            for column in range(table.shape[1]):
                rest -= table[-1, column]
                cell = _hypergeometric(state, table[-1, column], rest, wanted)
                table[row, column] = cell
                table[-1, column] -= cell
                wanted -= cell
