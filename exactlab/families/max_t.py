"""Adjusting by the largest statistic in shuffled data (Westfall and Young 1993)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.random import SeedSequence
from scipy import special, stats

from exactlab.arrays import Floats, Ints
from exactlab.request import Request
from exactlab.result import Alternative
from exactlab.sampling.pair_ranks import shuffled, standardised
from exactlab.simulation.experiment import Experiment
from exactlab.simulation.goal import Goal

SLACK = 1e-10  # so that values of z that are equal but for rounding count as equal
BATCH = 2**16  # values of z in hand at once; they stay in the processor's cache


def extremity(z: Floats, alternative: Alternative) -> Floats:
    if alternative == "two-sided":
        return np.abs(z)
    return z if alternative == "greater" else -z


def hardest(request: Request, z: Floats, alternative: Alternative) -> float:
    """Roughly the adjusted p-value that will need the most draws."""
    tails = len(z) * (2 if alternative == "two-sided" else 1)
    guesses = -np.expm1(tails * special.log_ndtr(extremity(z, alternative)))
    return float(guesses[Goal.of(request).draws_needed(guesses, 1, 1.0).argmax()])


def single_step(
    observe: Callable[[], Floats],
    draw: Callable[[SeedSequence, int], Floats],
    alternative: Alternative,
    nanoseconds: float,
    guess: float,
) -> Experiment:
    """How often the largest of all the statistics reaches each one. Rows are draws."""

    @cache
    def bounds() -> Floats:
        return extremity(observe().ravel(), alternative) - SLACK

    def count(stream: SeedSequence, draws: int) -> Ints:
        largest = np.sort(extremity(draw(stream, draws), alternative).max(axis=1))
        return draws - largest.searchsorted(bounds())

    return Experiment("single-step max-T", nanoseconds, count, guess)


class StepDown:
    """Rank sums of many measurements on the same subjects, of whom the first `n` are x.

    `values` has a row for each measurement, with NaN where it is missing. A subject changes
    group with all of its values, missing ones too, which keeps the measurements' dependence.
    """

    def __init__(self, values: Floats, n: int, alternative: Alternative) -> None:
        self.size, self._alternative = values.size, alternative
        self._labels = (np.arange(values.shape[1]) < n).astype(np.int64)
        self._present = (~np.isnan(values)).astype(np.float64)
        self._counts = self._present.sum(axis=1, keepdims=True)
        ranks = stats.rankdata(np.where(np.isnan(values), np.inf, values), axis=1)
        self._scores = (2 * ranks - self._counts - 1) * self._present
        pairs = np.maximum(self._counts * (self._counts - 1), 1)
        self._spreads = np.square(self._scores).sum(axis=1, keepdims=True) / pairs
        self._z = self._standardise(np.arange(len(values)), self._labels[:, None] * 1.0).ravel()
        self._order = np.argsort(-extremity(self._z, alternative), kind="stable")

    def experiment(self, request: Request) -> Experiment:
        """Its probabilities run from the most extreme measurement to the least."""
        rows, subjects = self._scores.shape
        nanoseconds = rows * (6 + subjects / 10) + 8.0 * subjects
        guess = hardest(request, self._z, self._alternative)
        return Experiment("step-down max-T", nanoseconds, self._count, guess, lanes=32)

    def adjusted(self, probabilities: Floats) -> Floats:
        """By row; none is below that of a more extreme measurement."""
        adjusted = np.empty(len(probabilities))
        adjusted[self._order] = np.maximum.accumulate(probabilities)
        return adjusted

    def _count(self, stream: SeedSequence, draws: int) -> Ints:
        in_x = shuffled(self._labels, stream, draws).T.astype(np.float64)
        rising, step = self._order[::-1], max(BATCH // draws, 1)
        largest, hits = np.full(draws, -np.inf), []
        for start in range(0, len(rising), step):
            rows = rising[start : start + step]
            drawn = extremity(self._standardise(rows, in_x), self._alternative)
            np.maximum(drawn[0], largest, out=drawn[0])
            np.maximum.accumulate(drawn, axis=0, out=drawn)
            bounds = extremity(self._z[rows], self._alternative) - SLACK
            hits.append(np.count_nonzero(drawn >= bounds[:, None], axis=1))
            largest = drawn[-1]
        return np.concatenate(hits)[::-1]

    def _standardise(self, rows: Ints, in_x: Floats) -> Floats:
        """The products are of whole numbers, so they are the same on every processor."""
        counts = self._counts[rows]
        complete = counts.min() == len(self._labels)
        sizes = self._labels.sum() if complete else self._present[rows] @ in_x
        variances = self._spreads[rows] * (sizes * (counts - sizes))
        return standardised(self._scores[rows] @ in_x, variances)
