import math

import numpy as np
import pytest
from scipy import stats

import exactlab

X, Y = [1, 2, 2, 3, 4, 5, 5, 6], [2, 1, 3, 3, 5, 4, 7, 7]


def test_ties_on_both_sides_get_the_counted_p():
    result = exactlab.kendall([*X, None], [*Y, 0])
    assert (result.method, result.dropped) == ("exact", {"missing_pairs": 1})
    assert (result.statistic, result.p_value) == pytest.approx((10 / 13, 1 / 105), rel=1e-12)
    run = exactlab.kendall(X, Y, method="monte_carlo", draws=100_000, seed=1).monte_carlo
    assert run.low < 1 / 105 < run.high


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize(("method", "n", "places"), [("exact", 30, 9), ("asymptotic", 700, 1)])
def test_agrees_with_scipy_where_scipy_is_right(method, n, places, alternative):
    x, y = np.round(np.random.default_rng(1).normal(size=(2, n)), places)
    found = exactlab.kendall(x, y, method=method, alternative=alternative, continuity=False)
    peer = stats.kendalltau(x, y, method=method, alternative=alternative)
    assert (found.statistic, found.p_value) == pytest.approx(tuple(peer), rel=1e-9)


def test_one_swap_from_perfect_order_is_exact_far_below_the_range_of_floats():
    n = 5000
    result = exactlab.kendall(range(n), [1, 0, *range(2, n)], alternative="greater")
    assert result.log10_p == pytest.approx(-math.lgamma(n) / math.log(10), abs=4e-10)


@pytest.mark.parametrize("method", ["exact", "monte_carlo", "asymptotic"])
@pytest.mark.parametrize(("x", "y"), [([1, 2, 3], [4, 4, 4]), ([1], [2])])
def test_a_constant_variable_gives_p_of_one_and_a_note(x, y, method):
    result = exactlab.kendall(x, y, method=method, tie_correction=False, draws=10)
    assert (result.statistic, result.p_value) == (0, 1)
    assert "constant" in result.notes[0]
