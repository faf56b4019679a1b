"""Checking a worked example by every method."""

from functools import reduce

import pytest

import exactlab


def check_example(request, expected):
    """`expected` maps paths such as "estimate.low" to figures. An exact p is also simulated."""
    result = exactlab.run(request)
    found = {path: reduce(getattr, path.split("."), result) for path in expected}
    assert found == pytest.approx(expected, rel=1e-9, abs=0)
    if result.method == "exact":
        precision = {"absolute": 0.003, "confidence": 0.99999}
        run = exactlab.run(request | {"method": "monte_carlo", "precision": precision, "seed": 1})
        assert run.monte_carlo.low <= result.p_value <= run.monte_carlo.high
        assert run.monte_carlo.high - run.monte_carlo.low <= 0.006
