"""Spotting samples too skewed for a test that assumes symmetry."""

import math

import numpy as np
from scipy import stats

from exactlab.arrays import Floats


def marked_skewness(values: Floats) -> float | None:
    """The skewness, if it is over 1 and over twice its standard error."""
    offsets = values - np.median(values)
    if not offsets.any():
        return None
    skewness = float(stats.skew(offsets / np.abs(offsets).max()))
    return skewness if abs(skewness) > max(1, 2 * math.sqrt(6 / len(values))) else None
