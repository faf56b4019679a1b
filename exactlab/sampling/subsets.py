"""The sum of a random subset of fixed size."""

import numpy as np
from numpy.random import SeedSequence

from exactlab.arrays import Ints
from exactlab.null import Sampler
from exactlab.sampling.regrouping import group_sums


def sampler(scores: Ints, size: int) -> Sampler:
    def draw(stream: SeedSequence, count: int) -> Ints:
        sums: Ints = group_sums(scores, np.array([size, len(scores) - size]), stream, count)[0]
        return sums

    return Sampler("shuffle", 2.0 * len(scores), draw)
