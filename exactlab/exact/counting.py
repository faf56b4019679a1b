"""Engines made from a function that counts the arrangements giving each value."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from exactlab.null import Distribution, Engine, Tail, Watch

Count = Callable[[Watch], Counter[float]]


def _price(log_steps: float) -> tuple[float, float]:
    steps = math.exp(log_steps) if log_steps < 100 else math.inf
    return 3e-7 * steps, 1e6 + 50 * steps


def tail_engine(count: Count, log_steps: float, tail: Tail) -> Engine[float]:
    def run(watch: Watch) -> float:
        ways = count(watch)
        sign = 1 if tail.upper else -1
        hits = sum(n for value, n in ways.items() if sign * value >= sign * tail.bound)
        return math.log(hits) - math.log(ways.total()) if hits else -math.inf

    return Engine("counting recursion", *_price(log_steps), run)


def distribution_engine(count: Count, log_steps: float) -> Engine[Distribution]:
    def run(watch: Watch) -> Distribution:
        ways = count(watch)
        values, total = sorted(ways), ways.total()
        return Distribution(np.array(values), np.array([ways[v] / total for v in values]))

    return Engine("counting recursion", *_price(log_steps), run)
