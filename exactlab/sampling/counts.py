"""Random counts: binomial, hypergeometric, multinomial, and numbers of runs."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from exactlab.arrays import Floats, Ints
from exactlab.errors import InputError
from exactlab.null import Sampler
from exactlab.sampling.variates import batched

LARGEST_URN = 10**9 - 2  # NumPy's limit for hypergeometric draws


def binomial(trials: int, probability: float) -> Sampler:
    return batched("binomial draws", 60, lambda rng, size: rng.binomial(trials, probability, size))


def hypergeometric(marked: int, unmarked: int, taken: int) -> Sampler:
    def draw(rng: Generator, size: int) -> Ints:
        return rng.hypergeometric(marked, unmarked, taken, size)

    check_urn(marked, unmarked)
    return batched("hypergeometric draws", 150, draw)


def runs(n: int, m: int) -> Sampler:
    """The runs of the first kind fill some of the m + 1 gaps around the other symbols."""

    def draw(rng: Generator, size: int) -> Ints:
        if not n or not m:
            return np.ones(size, dtype=np.int64)
        filled = rng.hypergeometric(m + 1, n - 1, n, size)
        front = rng.integers(m + 1, size=size) < filled
        back = rng.integers(m, size=size) < filled - front
        return 2 * filled + 1 - front - back

    check_urn(n, m)
    return batched("random gaps between symbols", 170, draw)


def multinomial(
    algorithm: str, total: int, probabilities: Floats, statistic: Callable[[Ints], Floats]
) -> Sampler:
    """`statistic` takes a row of counts per draw."""

    def draw(rng: Generator, size: int) -> Floats:
        return statistic(rng.multinomial(total, probabilities, size))

    classes = len(probabilities)
    return batched(algorithm, 90 * classes, draw, classes)


def check_urn(*sizes: int) -> None:
    if max(sizes) > LARGEST_URN:
        raise InputError(
            "method", 'counts of a billion or more cannot be simulated; ask for "asymptotic"'
        )
