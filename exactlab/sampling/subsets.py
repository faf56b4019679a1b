"""The sum of a random subset of fixed size."""

from dataclasses import replace

import numpy as np

from exactlab.arrays import Ints
from exactlab.null import Sampler
from exactlab.sampling import dealing


def sampler(scores: Ints, size: int) -> Sampler:
    rest = len(scores) - size
    smaller = dealing.source(scores, np.array(sorted([size, rest]))).single()
    if size <= rest:
        return smaller
    total = int(scores.sum())
    return replace(smaller, draw=lambda stream, count: total - smaller.draw(stream, count))
