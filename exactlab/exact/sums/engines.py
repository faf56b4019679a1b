"""Which engines to offer for a pool."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from exactlab.exact.sums import counting
from exactlab.exact.sums.pool import Pool, reduce_tail, simplest
from exactlab.null import Distribution, Engine

T = TypeVar("T")


def tail_engines(pool: Pool, bound: float | Fraction, upper: bool) -> list[Engine[float]]:
    tail = reduce_tail(pool, bound, upper)
    pool, bound = tail.pool, tail.bound
    if pool.least <= bound < pool.most:
        engines = counting.tail_engines(pool, bound)
    else:
        engines = [_known(-math.inf if bound < pool.least else 0.0)]
    return [_followed_by(engine, tail.restore) for engine in engines]


def distribution_engines(pool: Pool) -> list[Engine[Distribution]]:
    lattice = simplest(pool)
    if lattice.pool.most:
        engines = counting.distribution_engines(lattice.pool)
    else:
        engines = [_known(Distribution(np.zeros(1, dtype=np.int64), np.ones(1)))]

    def restore(found: Distribution) -> Distribution:
        sums = found.values.astype(pool.scores.dtype)
        return Distribution(lattice.origin + lattice.step * sums, found.probabilities)

    return [_followed_by(engine, restore) for engine in engines]


def _known(answer: T) -> Engine[T]:
    return Engine("direct count", 1e-5, 1024, lambda watch: answer)


def _followed_by(engine: Engine[T], finish: Callable[[T], T]) -> Engine[T]:
    return replace(engine, run=lambda watch: finish(engine.run(watch)))
