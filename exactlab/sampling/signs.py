"""The sum of the scores that a fair coin picks."""

import numpy as np
from numpy.random import SeedSequence

from exactlab.arrays import Ints
from exactlab.compiled import kernel
from exactlab.null import Sampler
from exactlab.sampling.generator import State, next_bits, seeded


def sampler(scores: Ints) -> Sampler:
    def draw(stream: SeedSequence, count: int) -> Ints:
        sums = np.zeros(count, np.int64)
        _flip(seeded(stream), np.array(scores, np.int64), sums)
        return sums

    return Sampler("coin flips", 2.0 + 2.0 * len(scores), draw)


@kernel("void(uint64[::1], int64[::1], int64[::1])")
def _flip(state: State, scores: Ints, sums: Ints) -> None:
    for draw in range(len(sums)):
        for score in scores:
            sums[draw] += score * np.int64(next_bits(state) >> np.uint64(63))
