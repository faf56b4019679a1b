"""Hodges-Lehmann estimates, with the intervals that invert the untied rank tests."""

import math
from fractions import Fraction

import numpy as np

from exactlab.arrays import Floats
from exactlab.estimates.pair_sums import PairSums
from exactlab.exact import untied
from exactlab.null import Watch, portion
from exactlab.result import Alternative, Estimate


def shift(
    x: Floats, y: Floats, confidence: float, alternative: Alternative, watch: Watch
) -> tuple[Estimate, list[str]]:
    """The median of all differences x - y, and any notes."""
    n, m, level = len(x), len(y), _Level(confidence, alternative)
    cutoff, miss = untied.rank_sum_cutoff(n, m, level.alpha, portion(watch, 0, 0.6))
    if cutoff < 0:
        miss = 1 / math.comb(n + m, n)
    differences = PairSums(np.sort(x), np.sort(-y))
    return level.estimate("Hodges-Lehmann shift", differences, cutoff, miss, watch)


def centre(
    values: Floats, confidence: float, alternative: Alternative, watch: Watch
) -> tuple[Estimate, list[str]]:
    """The median of the averages of all pairs of values (Walsh averages), and any notes."""
    level, ordered = _Level(confidence, alternative), np.sort(values)
    cutoff, miss = untied.signed_rank_cutoff(len(values), level.alpha, portion(watch, 0, 0.6))
    if cutoff < 0:
        miss = 0.5 ** len(values)
    doubled_averages = PairSums(ordered, ordered, triangular=True)
    return level.estimate("Hodges-Lehmann centre", doubled_averages, cutoff, miss, watch)


def shift_seconds(n: int, m: int) -> float:
    return untied.rank_sum_cutoff_seconds(n, m) + 2e-4 + 6e-7 * (n + m)


def centre_seconds(n: int) -> float:
    return untied.signed_rank_cutoff_seconds(n) + 2e-4 + 6e-7 * n


class _Level:
    def __init__(self, confidence: float, alternative: Alternative) -> None:
        self.confidence, self.alternative = confidence, alternative
        self.ends = 2 if alternative == "two-sided" else 1
        self.alpha = float((1 - Fraction(str(confidence))) / self.ends)

    def estimate(
        self, name: str, sums: PairSums, cutoff: int, miss: float, watch: Watch
    ) -> tuple[Estimate, list[str]]:
        """`miss` is the chance that the truth lies beyond a given end."""
        count, divisor = sums.count, 2 if sums.triangular else 1
        depth, middles = max(cutoff, 0) + 1, ((count + 1) // 2, count // 2 + 1)
        low = None if self.alternative == "less" else depth
        high = None if self.alternative == "greater" else count + 1 - depth
        ranks = sorted({rank for rank in (low, high, *middles) if rank})
        found = {
            rank: sums.select(rank, portion(watch, 0.6 + 0.1 * done, 1)) / divisor
            for done, rank in enumerate(ranks)
        }
        estimate = Estimate(
            name=name,
            value=float((found[middles[0]] + found[middles[1]]) / 2),
            low=None if low is None else float(found[low]),
            high=None if high is None else float(found[high]),
            confidence=self.confidence,
            achieved_confidence=1 - self.ends * miss,
        )
        if cutoff >= 0:
            return estimate, []
        return estimate, [
            f"With so few values no interval reaches {100 * self.confidence:.10g}% confidence; "
            f"the widest is given, and its real coverage is {100 * (1 - self.ends * miss):.6g}%."
        ]
