from dataclasses import dataclass
from fractions import Fraction

from exactlab.arrays import Ints
from exactlab.exact.sums import signed_sums
from exactlab.null import Design, Distribution, Engine, Sampler, Tail
from exactlab.sampling import signs


@dataclass(frozen=True)
class SignFlips(Design):
    """A fair coin gives each score (none negative) its sign; S sums those that get a plus."""

    scores: Ints

    @property
    def mean(self) -> Fraction:
        return Fraction(int(self.scores.sum()), 2)

    def tail_engines(self, tail: Tail) -> list[Engine[float]]:
        return signed_sums.tail_engines(self.scores, tail)

    def distribution_engines(self) -> list[Engine[Distribution]]:
        return signed_sums.distribution_engines(self.scores)

    def sampler(self) -> Sampler:
        return signs.sampler(self.scores)
