"""The sum of the scores that a fair coin picks."""

from exactlab.arrays import Ints
from exactlab.null import Sampler
from exactlab.sampling import masks


def sampler(scores: Ints) -> Sampler:
    return masks.any_subset(scores).single()
