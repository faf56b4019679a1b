from dataclasses import dataclass

from exactlab.arrays import Ints
from exactlab.exact.recursions import block_squares
from exactlab.null import Design, Distribution, Engine, Sampler, Tail
from exactlab.sampling import block_shuffles


@dataclass(frozen=True)
class WithinBlocks(Design):
    """Each row of scores, which sums to 0, is shuffled; S adds up the squared column sums."""

    scores: Ints

    def observed(self) -> int:
        return sum(total**2 for total in self.scores.sum(axis=0).tolist())

    def tail_engines(self, tail: Tail) -> list[Engine[float]]:
        return block_squares.tail_engines(self.scores, tail.bound)

    def distribution_engines(self) -> list[Engine[Distribution]]:
        return block_squares.distribution_engines(self.scores)

    def sampler(self) -> Sampler:
        return block_shuffles.sampler(self.scores)
