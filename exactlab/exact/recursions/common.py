"""Small parts that the recursions and their entry points share."""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.special import gammaln

from exactlab.arrays import Floats, Ints, Numbers
from exactlab.null import Distribution, Engine, Watch

T = TypeVar("T")
U = TypeVar("U")

SPARE_BYTES = 8e6  # bookkeeping, and what the allocator holds back
TRIFLING_SECONDS = 0.01
LOG_FLOAT_RANGE = 680  # counts below e to this power, and their inverses, are safe in floats


class Price(NamedTuple):
    seconds: float
    memory_bytes: float


def mapped(engine: Engine[T], convert: Callable[[T], U]) -> Engine[U]:
    return Engine(
        engine.algorithm,
        engine.seconds,
        engine.memory_bytes,
        lambda watch: convert(engine.run(watch)),
    )


def known(answer: T) -> list[Engine[T]]:
    return [Engine("range of the statistic", 0.0, 0.0, lambda watch: answer)]


def constant(value: float) -> list[Engine[Distribution]]:
    return known(Distribution(np.array([value]), np.ones(1)))


def tabulate(values: Numbers, probabilities: Floats, rounding: float = 0.0) -> Distribution:
    """Sort and pool the values; floats that differ only by relative `rounding` are equal."""
    order = np.argsort(values)
    values = values[order]
    rises = np.diff(values) > (rounding * values[1:] if rounding else 0)
    starts = np.flatnonzero(np.concatenate([[True], rises]))
    return Distribution(values[starts], np.add.reduceat(probabilities[order], starts))


def log_probability(parts: list[float]) -> float:
    """The log of a sum of probabilities, from their logs."""
    top = max(parts, default=-math.inf)
    if top == -math.inf:
        return top
    return min(0.0, top + math.log(math.fsum(math.exp(part - top) for part in parts)))


def log_of(probability: float) -> float:
    return min(0.0, math.log(probability)) if probability else -math.inf


def log_choose(n: Numbers | float, k: Numbers | float) -> Floats:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))


def log_multinomial(counts: Ints) -> float:
    return float(gammaln(counts.sum() + 1) - gammaln(counts + 1).sum())


def ceiling_root(square: Fraction) -> int:
    """The least whole number whose square is at least this positive number."""
    return math.isqrt(math.ceil(square) - 1) + 1


def running_sums(values: Ints) -> Ints:
    """Entry i sums the first i values."""
    sums = np.zeros(len(values) + 1, dtype=np.int64)
    np.cumsum(values, out=sums[1:])
    return sums


def unit_of(scores: Ints) -> int:
    """The coarsest spacing of a lattice that holds all the scores, which are not all equal."""
    return int(np.gcd.reduce(scores - scores[0]))


def log_simplex_points(costs: Floats, budget: Floats | float) -> Floats:
    """At most how many vectors d of counts have d . costs <= budget. No cost is 0."""
    reach = np.asarray(budget)[..., None] / costs * (1 + 1e-9)
    box = np.log(np.floor(reach) + 1).sum(axis=-1)
    # The points' unit cubes fit in a slightly larger simplex.
    sides = (np.asarray(budget) + costs.sum(axis=-1))[..., None] / costs
    return np.asarray(np.minimum(box, np.log(sides).sum(axis=-1) - gammaln(costs.shape[-1] + 1)))


class Recursion(Protocol):
    """Built with a bound it gives that upper tail; built without, the distribution."""

    algorithm: str
    price: Price

    def log_tail(self, watch: Watch) -> float: ...

    def distribution(self, watch: Watch) -> Distribution: ...


def tail_engines_of(recursions: Iterable[Recursion]) -> list[Engine[float]]:
    return [Engine(each.algorithm, *each.price, each.log_tail) for each in _worth(recursions)]


def distribution_engines_of(recursions: Iterable[Recursion]) -> list[Engine[Distribution]]:
    return [Engine(each.algorithm, *each.price, each.distribution) for each in _worth(recursions)]


def _worth(recursions: Iterable[Recursion]) -> Iterator[Recursion]:
    """Stop at the first so cheap that pricing its rivals would cost more than they could save."""
    for recursion in recursions:
        yield recursion
        if recursion.price.seconds < TRIFLING_SECONDS:
            return
