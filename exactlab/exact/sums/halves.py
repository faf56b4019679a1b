"""Meeting in the middle (Horowitz and Sahni 1974): list each half's draws, then match them up.

The cost follows the number of tie groups and not the scores' range, so this serves few distinct
values, and measurements with many digits.
"""

import math
from typing import NamedTuple

import numpy as np

from exactlab.arrays import Floats, Ints, Numbers
from exactlab.exact.sums.logs import LogDistribution, log_binomial, log_sum, log_tail_of_sum
from exactlab.exact.sums.pool import Pool
from exactlab.null import Engine, Watch

ALGORITHM = "meeting in the middle"
MOST_GROUPS = 20_000
HOPELESS = 1e13


class Listing(NamedTuple):
    """Every way to draw from some tie groups, by rising count, if each score is drawn alone."""

    counts: Ints
    sums: Numbers
    logs: Floats

    def with_count(self, count: int) -> LogDistribution:
        start, stop = self.counts.searchsorted([count, count + 1])
        return LogDistribution(self.sums[start:stop], self.logs[start:stop])


def tail_engines(pool: Pool, bound: int) -> list[Engine[float]]:
    if len(pool.ties) > MOST_GROUPS:
        return []
    halves = _split(pool)
    lengths = [_length(pool, half) for half in halves]

    def run(watch: Watch) -> float:
        first, second = (_listing(pool, half, watch) for half in halves)
        size, logs = pool.size or 0, []
        for count in range(max(size - second.counts[-1], 0), first.counts[-1] + 1):
            watch(0.3 + 0.7 * first.counts.searchsorted(count) / len(first.counts))
            pair = first.with_count(count), second.with_count(size - count)
            logs.append(log_tail_of_sum(*pair, bound))
        return log_sum(np.array(logs)) - _log_size_chance(pool)

    seconds, memory = _price(pool, sum(lengths))
    return [Engine(ALGORITHM, seconds + 5e-5 * (pool.size or 0), memory, run)]


def distribution_engines(pool: Pool) -> list[Engine[LogDistribution]]:
    if len(pool.ties) > MOST_GROUPS:
        return []
    groups = np.arange(len(pool.ties))

    def run(watch: Watch) -> LogDistribution:
        sums, logs = _listing(pool, groups, watch).with_count(pool.size or 0).merged()
        return LogDistribution(sums, logs - _log_size_chance(pool))

    return [Engine("enumeration", *_price(pool, _length(pool, groups)), run)]


def _price(pool: Pool, length: float) -> tuple[float, float]:
    seconds, memory = 2e-7, 96
    if pool.is_wide:
        seconds, memory = 2e-6, 200 + pool.most.bit_length() // 4
    fixed = 1e-4 * len(pool.ties) + 5e-8 * len(pool)
    return fixed + seconds * length, 2**16 + 128 * len(pool) + memory * length


def _log_size_chance(pool: Pool) -> float:
    return 0.0 if pool.size is None else float(log_binomial(len(pool), pool.share)[pool.size])


def _choices(pool: Pool) -> Ints:
    return np.minimum(pool.ties, pool.size or len(pool)) + 1


def _split(pool: Pool) -> tuple[Ints, Ints]:
    """Tie groups in two sets with about as many ways to draw from each."""
    logs = np.log(_choices(pool))
    sides, balance = np.zeros(len(logs), dtype=bool), 0.0
    for group in np.argsort(-logs).tolist():
        sides[group] = balance > 0
        balance += -logs[group] if sides[group] else logs[group]
    return np.flatnonzero(~sides), np.flatnonzero(sides)


def _length(pool: Pool, groups: Ints) -> float:
    """How long the groups' listing is."""
    ways = np.zeros((pool.size or 0) + 1)
    ways[0] = 1
    for choices in _choices(pool)[groups].tolist():
        if pool.size is None:
            ways *= choices
        else:
            ways = ways.cumsum()
            ways[choices:] -= ways[:-choices]
        if ways.sum() > HOPELESS:
            return math.inf
    return float(ways.sum())


def _listing(pool: Pool, groups: Ints, watch: Watch) -> Listing:
    if len(groups) > 1:
        middle = len(groups) // 2
        first, second = (_listing(pool, part, watch) for part in np.split(groups, [middle]))
        watch(0)
        return _joined(first, second, pool.size or 0)
    tied, value = int(pool.ties[groups].sum()), pool.values[groups].sum()
    drawn = np.arange(min(tied, pool.size or tied) + 1)
    counts = drawn if pool.size else 0 * drawn
    logs = log_binomial(tied, pool.share)[drawn]
    return Listing(counts, drawn.astype(pool.scores.dtype) * value, logs)


def _joined(first: Listing, second: Listing, size: int) -> Listing:
    partners = second.counts.searchsorted(size - first.counts, side="right")
    left = np.repeat(np.arange(len(partners)), partners)
    right = np.arange(len(left)) - np.repeat(partners.cumsum() - partners, partners)
    counts = first.counts[left] + second.counts[right]
    order = counts.astype(np.min_scalar_type(size)).argsort(kind="stable")
    left, right, counts = left[order], right[order], counts[order]
    sums = first.sums[left] + second.sums[right]
    return Listing(counts, sums, first.logs[left] + second.logs[right])
