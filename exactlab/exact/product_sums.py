"""The null distribution of the sum of products when two lists are paired at random."""

import math
from collections import Counter
from functools import partial

from exactlab.arrays import Ints
from exactlab.exact import counting
from exactlab.null import Distribution, Engine, Tail, Watch


def tail_engines(first: Ints, second: Ints, tail: Tail) -> list[Engine[float]]:
    return [counting.tail_engine(partial(_count, first, second), _log_steps(first), tail)]


def distribution_engines(first: Ints, second: Ints) -> list[Engine[Distribution]]:
    return [counting.distribution_engine(partial(_count, first, second), _log_steps(first))]


def _log_steps(first: Ints) -> float:
    return len(first) * math.log(2) + 3 * math.log(len(first))


def _count(first: Ints, second: Ints, watch: Watch) -> Counter[float]:
    states = Counter({(tuple(sorted(second.tolist())), 0): 1})
    for done, score in enumerate(sorted(first.tolist())):
        watch(done / len(first))
        states, earlier = Counter(), states
        for (left, total), ways in earlier.items():
            for i, partner in enumerate(left):
                states[left[:i] + left[i + 1 :], total + score * partner] += ways
    return Counter({total: ways for (_, total), ways in states.items()})
