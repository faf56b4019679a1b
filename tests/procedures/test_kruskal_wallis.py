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
                "groups": {
                    "Tuesday": [721, 660, 622, 738, 820, 707, 672, 589, 902, 688],
                    "Wednesday": [604, 626, 744, 802, 691, 665, 711, 715, 661, 729],
                    "Thursday": [642, 480, 705, 584, 713, 654, 704, 522, 683, 708],
                }
            },
            "method": "exact",
        },
        {"statistic": 3.25419354839, "p_value": 0.201896046413},
    ),
    (
        {
            "data": {
                "groups": {
                    "Tuesday": [721, 660, 622, 738, 820, 707, 672, 589, 902, 688],
                    "Wednesday": [604, 626, 744, 802, 691, 665, 711, 715, 661, 729],
                    "Thursday": [642, 480, 705, 584, 713, 654, 704, 522, 683, 708],
                }
            },
            "method": "asymptotic",
        },
        {"statistic": 3.25419354839, "p_value": 0.19649922844, "df": 2.0},
    ),
    (
        {
            "data": {
                "groups": [
                    [59.4, 59.8, 60.3, 62.3, 63.9],
                    [58.7, 58.9, 59.5, 60.1, 61.8, 62.9],
                    [56.7, 57.6, 58.2, 60.4, 61.4, 63.4],
                    [56.9, 57.3, 58.8, 59.1, 61.0],
                ]
            },
            "method": "asymptotic",
        },
        {"statistic": 4.13280632411, "p_value": 0.247475939735, "df": 3.0},
    ),
    (
        {
            "data": {
                "groups": [
                    [8.1, 5.9, 7.0, 8.0, 9.0],
                    [11.5, 10.9, 12.1, 10.3, 11.9],
                    [15.3, 17.4, 16.4, 15.8, 16.0],
                    [23.0, 33.0, 28.4, 24.6, 27.7],
                ]
            },
            "method": "exact",
        },
        {"statistic": 17.8571428571, "p_value": 2.04555710969e-09},
    ),
    ({"data": {"groups": [[7, 7], [7, 7], [7, 7]]}, "method": "exact"}, {"p_value": 1.0}),
    (
        {"data": {"groups": [[1, 2, 3], [2, 2, 3], [4, 5, 6]]}, "method": "exact"},
        {"statistic": 5.72753623188, "p_value": 0.0357142857143},
    ),
]


@pytest.mark.parametrize(("asked", "expected"), EXAMPLES)
def test_worked_examples(asked, expected):
    check_example({"procedure": "kruskal_wallis"} | asked, expected)


@given(st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=2), min_size=2, max_size=3))
def test_the_exact_p_value_equals_brute_force(groups):
    sizes = np.array([len(group) for group in groups])
    ranks = np.array(list(permutations(stats.rankdata(np.concatenate(groups)))))
    squares = (np.add.reduceat(ranks, np.cumsum(sizes) - sizes, axis=1) ** 2 / sizes).sum(axis=1)
    expected = np.mean(squares >= squares[0] - 1e-9)
    assert exactlab.kruskal_wallis(groups).p_value == pytest.approx(expected)


def test_the_approximation_with_and_without_the_tie_correction():
    groups = [[1, 2, 2, 5], [2, 5, 5, 7, 8], [7, 7, 9]]
    peer = stats.kruskal(*groups)
    corrected = exactlab.kruskal_wallis(groups, method="asymptotic")
    plain = exactlab.kruskal_wallis(groups, method="asymptotic", tie_correction=False)
    assert (corrected.statistic, corrected.p_value) == pytest.approx(tuple(peer))
    h = peer.statistic * stats.tiecorrect(stats.rankdata(np.concatenate(groups)))
    assert plain.p_value == pytest.approx(stats.chi2.sf(h, 2))
    assert "poor" in plain.notes[0]


def test_named_groups_keep_their_order_and_count_what_is_missing():
    result = exactlab.kruskal_wallis({"b": [1, None, 2], "a": [4, 3]})
    assert result.tables["groups"].rows == [["b", 2, 1.5, 1.5], ["a", 2, 3.5, 3.5]]
    assert result.dropped == {"missing_values": 1}
