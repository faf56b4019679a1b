"""Shuffling each row of a matrix of scores."""

import numpy as np
from numpy.random import SeedSequence

from exactlab.arrays import Ints, Numbers
from exactlab.compiled import kernel
from exactlab.null import Sampler
from exactlab.sampling.generator import State, seeded, shuffle


def sampler(scores: Ints) -> Sampler:
    """S adds up the squared column sums."""
    most = scores.shape[1] * float(np.abs(scores).max(axis=1).sum()) ** 2
    dtype = np.int64 if most < 2.0**62 else np.float64

    def draw(stream: SeedSequence, count: int) -> Numbers:
        squares: Numbers = np.square(column_sums(scores, stream, count), dtype=dtype).sum(axis=0)
        return squares

    return Sampler("shuffle", 3.0 * scores.size, draw)


def column_sums(scores: Ints, stream: SeedSequence, count: int) -> Ints:
    """One row for each column of the scores, one column for each draw."""
    sums = np.zeros((scores.shape[1], count), np.int64)
    _shuffle_rows(seeded(stream), np.array(scores, np.int64, order="C"), sums)
    return sums


@kernel("void(uint64[::1], int64[:, ::1], int64[:, ::1])")
def _shuffle_rows(state: State, scores: Ints, sums: Ints) -> None:
    for draw in range(sums.shape[1]):
        for row in scores:
            shuffle(state, row, len(row))
            for column in range(len(row)):
                sums[column, draw] += row[column]
