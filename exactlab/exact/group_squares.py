"""The null distribution of the groups' squared sums over their sizes."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial

from exactlab.arrays import Ints
from exactlab.exact import counting
from exactlab.null import Distribution, Engine, Tail, Watch


def tail_engines(scores: Ints, sizes: Ints, bound: float) -> list[Engine[float]]:
    count = partial(_count, scores, sizes)
    return [counting.tail_engine(count, _log_steps(scores, sizes), Tail(bound, True))]


def distribution_engines(scores: Ints, sizes: Ints) -> list[Engine[Distribution]]:
    return [counting.distribution_engine(partial(_count, scores, sizes), _log_steps(scores, sizes))]


def _log_steps(scores: Ints, sizes: Ints) -> float:
    span = float(scores.max() - scores.min())
    return sum(math.log(1 + n * n * span / 12) for n in sorted(sizes.tolist())[:-1]) + 1


def _count(scores: Ints, sizes: Ints, watch: Watch) -> Counter[float]:
    states = Counter({tuple(sorted((n, n, 0) for n in sizes.tolist())): 1})
    for done, score in enumerate(sorted(scores.tolist())):
        watch(done / len(scores))
        states, earlier = Counter(), states
        for state, ways in earlier.items():
            for i, (n, room, total) in enumerate(state):
                if room:
                    moved = (*state[:i], (n, room - 1, total + score), *state[i + 1 :])
                    states[tuple(sorted(moved))] += ways
    values: Counter[float] = Counter()
    for state, ways in states.items():
        values[float(sum(Fraction(total**2, n) for n, _, total in state))] += ways
    return values
