from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import exactlab
from tests.procedures.worked import check_example

EXAMPLES = [
    (
        {
            "data": {
                "x": [73, 118, 115, 107, 95, 81, 79, 75],
                "y": [147, 125, 132, 137, 130, 140, 139, 145],
            },
            "method": "exact",
        },
        {"statistic": -0.904761904762, "p_value": 0.00456349206349},
    ),
    (
        {"data": {"x": [1, 2, 3, 4], "y": [10, 20, 30, 40]}, "method": "exact"},
        {"statistic": 1.0, "p_value": 0.0833333333333},
    ),
]


@pytest.mark.parametrize(("asked", "expected"), EXAMPLES)
def test_worked_examples(asked, expected):
    check_example({"procedure": "spearman"} | asked, expected)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 5)), min_size=1, max_size=6))
def test_the_exact_p_value_equals_brute_force(pairs):
    x, y = np.array(pairs).T
    sums = np.array(list(permutations(stats.rankdata(y)))) @ stats.rankdata(x)
    result = exactlab.spearman(x, y, alternative="less")
    assert result.p_value == pytest.approx(np.mean(sums <= sums[0]))


def test_rho_matches_scipy_with_ties():
    x, y = np.random.default_rng(2).integers(0, 6, size=(2, 40))
    result, rho = exactlab.spearman(x, y, method="asymptotic"), stats.spearmanr(x, y).statistic
    assert result.statistic == pytest.approx(rho)
    assert result.p_value == pytest.approx(2 * stats.norm.sf(abs(rho) * 39**0.5))


@pytest.mark.parametrize("method", ["exact", "monte_carlo", "asymptotic"])
def test_a_constant_variable_gives_p_of_one_and_a_note(method):
    result = exactlab.spearman([1, 2, 3], [5, 5, 5], method=method)
    assert result.p_value == 1
    assert "constant" in result.notes[0]
