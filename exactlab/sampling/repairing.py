"""Pairing two lists of scores at random."""

import numpy as np
from numpy.random import SeedSequence

from exactlab.arrays import Floats, Ints
from exactlab.compiled import kernel
from exactlab.null import Sampler
from exactlab.sampling.generator import State, seeded, shuffle
from exactlab.sampling.picks import (
    LANES,
    PICKER,
    Picker,
    Words,
    fits_decks,
    new_decks,
    shuffle_decks,
)
from exactlab.sampling.sources import Fill, Source, shuffling_nanoseconds
from exactlab.sampling.vectors import load, repeat, store, widen


def sampler(first: Ints, second: Ints) -> Sampler:
    """S sums the products: exactly while they stay below 2**53, and never overflowing."""
    largest = float(np.linalg.norm(first)) * float(np.linalg.norm(second))  # Cauchy-Schwarz
    if largest < 2.0**62 and fits_decks(first) and fits_decks(second):
        return _in_lanes(first, second).single()
    return _one_by_one(first, second)


def _one_by_one(first: Ints, second: Ints) -> Sampler:
    def draw(stream: SeedSequence, count: int) -> Floats:
        sums = np.empty(count)
        _pair(seeded(stream), first.astype(np.float64), second.astype(np.float64), sums)
        return sums

    return Sampler("shuffle", 3 + len(first) * (1 + shuffling_nanoseconds(len(first))), draw)


@kernel("void(uint64[::1], float64[::1], float64[::1], float64[::1])")
def _pair(state: State, first: Floats, second: Floats, sums: Floats) -> None:
    for draw in range(len(sums)):
        shuffle(state, second, len(second))
        total = 0.0
        for i in range(len(first)):
            total += first[i] * second[i]
        sums[draw] = total


def _in_lanes(first: Ints, second: Ints) -> Source:
    def prepare() -> Fill:
        # Counting each list from its least moves S by a constant; overflow on the way cancels.
        x, y = first - first.min(), second - second.min()
        base = int((first * second - x * y).sum())
        picker, decks = new_decks(len(first))
        weights, values = x.astype(np.uint32), y.astype(np.uint32)
        return lambda state, out: _pair_in_lanes(state, picker, weights, values, base, decks, out)

    return Source("shuffle in lanes", 1 + 0.7 * len(first), 1, prepare, LANES)


@kernel(f"void(uint64[::1], {PICKER}, uint32[::1], uint32[::1], int64, uint32[::1], int64[:, ::1])")
def _pair_in_lanes(
    state: State, picker: Picker, weights: Words, values: Words, base: int, decks: Words, out: Ints
) -> None:
    for draw in range(0, out.shape[1], LANES):
        shuffle_decks(state, picker, values, decks)
        total = repeat(base, LANES)
        for i in range(len(weights)):
            total = total + widen(load(decks, i * LANES, LANES)) * weights[i]
        store(out, (0, draw), total)
