"""Dealing scores at random into groups of fixed sizes."""

import numpy as np
from numpy.random import SeedSequence

from exactlab.arrays import Floats, Ints
from exactlab.compiled import kernel
from exactlab.null import Sampler
from exactlab.sampling.generator import State, seeded, shuffle


def sampler(scores: Ints, sizes: Ints) -> Sampler:
    """S adds up each group's squared sum over its size."""

    def draw(stream: SeedSequence, count: int) -> Floats:
        sums = group_sums(scores, sizes, stream, count)
        squares: Floats = (np.square(sums, dtype=np.float64) / sizes[:, None]).sum(axis=0)
        return squares

    return Sampler("shuffle", 2.0 * len(scores), draw)


def group_sums(scores: Ints, sizes: Ints, stream: SeedSequence, count: int) -> Ints:
    """One row for each group, one column for each draw."""
    sums = np.zeros((len(sizes), count), np.int64)
    _deal(seeded(stream), np.array(scores, np.int64), np.array(sizes, np.int64), sums)
    return sums


@kernel("void(uint64[::1], int64[::1], int64[::1], int64[:, ::1])")
def _deal(state: State, scores: Ints, sizes: Ints, sums: Ints) -> None:
    for draw in range(sums.shape[1]):
        shuffle(state, scores, len(scores) - sizes[-1])
        start = 0
        for group in range(len(sizes)):
            for i in range(start, start + sizes[group]):
                sums[group, draw] += scores[i]
            start += sizes[group]
