"""Probabilities as logs that keep their digits; differences of log-gammas lose them."""

import math

import numpy as np

from exactlab.arrays import Floats


def log_sum(logs: Floats) -> float:
    """As scipy.special.logsumexp, whose overhead is more than a small test's whole work."""
    top = float(logs.max(initial=-math.inf))
    return top if top == -math.inf else top + math.log(np.exp(logs - top).sum())


def from_ratios(ratios: Floats) -> Floats:
    """Log probabilities from the falling ratios of each to the one before, from the mode out."""
    steps = np.log(ratios)
    mode = int(np.count_nonzero(steps > 0))
    logs = np.concatenate((-steps[:mode][::-1].cumsum()[::-1], [0.0], steps[mode:].cumsum()))
    return logs - log_sum(logs)


def log_binomial(trials: int, chance: float) -> Floats:
    """The log probability of each number of successes."""
    successes = np.arange(trials)
    return from_ratios((trials - successes) / (successes + 1) * (chance / (1 - chance)))
