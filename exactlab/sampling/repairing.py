"""Pairing two lists of scores at random."""

import numpy as np
from numpy.random import SeedSequence

from exactlab.arrays import Floats, Ints
from exactlab.compiled import kernel
from exactlab.null import Sampler
from exactlab.sampling.generator import State, seeded, shuffle


def sampler(first: Ints, second: Ints) -> Sampler:
    """S sums the products."""

    def draw(stream: SeedSequence, count: int) -> Floats:
        sums = np.zeros(count)
        _pair(seeded(stream), first.astype(np.float64), second.astype(np.float64), sums)
        return sums

    return Sampler("shuffle", 3.0 * len(first), draw)


@kernel("void(uint64[::1], float64[::1], float64[::1], float64[::1])")
def _pair(state: State, first: Floats, second: Floats, sums: Floats) -> None:
    for draw in range(len(sums)):
        shuffle(state, second, len(second))
        for i in range(len(first)):
            sums[draw] += first[i] * second[i]
