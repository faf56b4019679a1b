"""The null distribution of the squared column sums when each row is shuffled."""

import math
from collections import Counter
from functools import partial
from itertools import permutations
from operator import add

from exactlab.arrays import Ints
from exactlab.exact import counting
from exactlab.null import Distribution, Engine, Tail, Watch


def tail_engines(scores: Ints, bound: float) -> list[Engine[float]]:
    return [counting.tail_engine(partial(_count, scores), _log_steps(scores), Tail(bound, True))]


def distribution_engines(scores: Ints) -> list[Engine[Distribution]]:
    return [counting.distribution_engine(partial(_count, scores), _log_steps(scores))]


def _log_steps(scores: Ints) -> float:
    blocks, columns = scores.shape
    return math.log(blocks) + (columns - 1) * math.log(blocks * columns)


def _count(scores: Ints, watch: Watch) -> Counter[float]:
    states = Counter({(0,) * scores.shape[1]: 1})
    for done, row in enumerate(scores.tolist()):
        watch(done / len(scores))
        orders = set(permutations(row))
        states, earlier = Counter(), states
        for state, ways in earlier.items():
            for order in orders:
                states[tuple(sorted(map(add, state, order)))] += ways
    values: Counter[float] = Counter()
    for state, ways in states.items():
        values[sum(total**2 for total in state)] += ways
    return values
