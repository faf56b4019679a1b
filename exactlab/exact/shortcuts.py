"""Engines made from an answer already known, or from another engine."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from exactlab.null import Distribution, Engine

T = TypeVar("T")
U = TypeVar("U")


def mapped(engine: Engine[T], convert: Callable[[T], U]) -> Engine[U]:
    return Engine(
        engine.algorithm,
        engine.seconds,
        engine.memory_bytes,
        lambda watch: convert(engine.run(watch)),
    )


def known(answer: T) -> list[Engine[T]]:
    return [Engine("range of the statistic", 0.0, 0.0, lambda watch: answer)]


def constant(value: float) -> list[Engine[Distribution]]:
    return known(Distribution(np.array([value]), np.ones(1)))
