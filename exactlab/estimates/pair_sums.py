"""Order statistics of all the sums a[i] + b[j], in linear memory."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from exactlab.arrays import Floats
from exactlab.compiled import kernel
from exactlab.decimals import WIDE
from exactlab.null import Watch

FEW = 1000  # sorting this many sums is quicker than searching them


@dataclass(frozen=True)
class PairSums:
    """Both arrays rise. If `triangular` they are the same, and only pairs with i <= j count."""

    first: Floats
    second: Floats
    triangular: bool = False

    @property
    def count(self) -> int:
        n, m = len(self.first), len(self.second)
        return n * (n + 1) // 2 if self.triangular else n * m

    def select(self, rank: int, watch: Watch) -> Fraction:
        """The sum with this rank, from 1, exact in its two terms' typed decimals."""
        terms = self._listed[rank - 1].tolist() if self.count <= FEW else self._search(rank, watch)
        return Fraction(WIDE.add(Decimal(repr(terms[0])), Decimal(repr(terms[1]))))

    @cached_property
    def _listed(self) -> Floats:
        """The terms of every sum, by rising sum."""
        rows, columns = np.divmod(np.arange(len(self.first) * len(self.second)), len(self.second))
        if self.triangular:
            rows, columns = rows[rows <= columns], columns[rows <= columns]
        terms = np.array([self.first[rows], self.second[columns]])
        return terms.T[(terms[0] + terms[1]).argsort()]

    def _search(self, rank: int, watch: Watch) -> list[float]:
        """As in Monahan (1984), one sweep counts the sums up to a trial value and finds its two
        neighbours, so the bracket always ends on real sums.
        """
        pair, above = np.array([self.first[-1], self.second[-1]]), np.empty(1)
        low, high, terms = float(self.first[0] + self.second[0]), float(pair.sum()), pair.tolist()
        while low < high:
            watch(0)
            trial = min((low + high) / 2, math.nextafter(high, low))
            if _sweep(self.first, self.second, self.triangular, trial, pair, above) >= rank:
                terms = pair.tolist()
                high = terms[0] + terms[1]
            else:
                low = float(above[0])
        return [float(term) for term in terms]


@kernel("i8(f8[::1], f8[::1], b1, f8, f8[::1], f8[::1])")
def _sweep(
    first: Floats, second: Floats, triangular: bool, trial: float, pair: Floats, above: Floats
) -> int:
    """Count the sums up to the trial; give the largest one's terms, and the next sum above."""
    count, stop, largest, above[0] = 0, len(second), -math.inf, math.inf
    for row in range(len(first)):
        term, start = first[row], row if triangular else 0
        while stop > start and term + second[stop - 1] > trial:
            stop -= 1
        if stop < len(second):
            above[0] = min(above[0], term + second[max(stop, start)])
        if stop <= start:
            break
        count += stop - start
        if term + second[stop - 1] > largest:
            largest, pair[0], pair[1] = term + second[stop - 1], term, second[stop - 1]
    return count
