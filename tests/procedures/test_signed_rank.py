from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import exactlab
from tests.procedures.worked import check_example

EXAMPLES = [
    (
        {"data": {"x": [4.2, 1.8, 5.3, 1.7]}, "null_value": 2, "method": "exact"},
        {
            "statistic": 7.0,
            "p_value": 0.625,
            "estimate.value": 3.25,
            "estimate.low": 1.7,
            "estimate.high": 5.3,
            "estimate.achieved_confidence": 0.875,
        },
    ),
    (
        {"summary": {"n": 20, "statistic": 142}, "method": "exact"},
        {"statistic": 142.0, "p_value": 0.176853179932},
    ),
    (
        {
            "data": {"x": [18.5, 24.5, 11, 2.5, 5.5, 3.5], "y": [10.5, 19.5, 7.5, 4.0, 4.5, 2.0]},
            "alternative": "greater",
            "method": "exact",
        },
        {"statistic": 18.5, "p_value": 0.0625, "estimate.value": 3.0},
    ),
    (
        {
            "data": {"x": [18.5, 24.5, 11, 2.5, 5.5, 3.5], "y": [10.5, 19.5, 7.5, 4.0, 4.5, 2.0]},
            "method": "asymptotic",
            "alternative": "greater",
        },
        {"statistic": 18.5, "p_value": 0.0574248046316},
    ),
    (
        {
            "data": {"x": [107, 102, 95, 106, 112], "y": [87, 97, 101, 113, 80]},
            "alternative": "greater",
            "method": "exact",
        },
        {"statistic": 10.0, "p_value": 0.3125, "estimate.value": 7.0},
    ),
    (
        {
            "data": {
                "x": [1.13, 1.11, 1.18, 1.26, 1.16, 1.41, 1.43, 1.25, 1.33, 1.36],
                "y": [1.07, 1.03, 1.21, 1.24, 1.33, 1.42, 1.35, 1.32, 1.31, 1.33],
            },
            "method": "exact",
        },
        {
            "statistic": 32.5,
            "p_value": 0.650390625,
            "estimate.value": 0.01,
            "estimate.low": -0.055,
            "estimate.high": 0.05,
            "estimate.achieved_confidence": 0.951171875,
        },
    ),
    (
        {
            "data": {"x": [0, 0, 11, 24, 17, 18, -10, 1, -6, 32, -6, 29, 41, -8, 7]},
            "method": "exact",
        },
        {
            "statistic": 75.0,
            "p_value": 0.0380859375,
            "estimate.value": 9.0,
            "estimate.low": 0.0,
            "estimate.high": 19.5,
            "estimate.achieved_confidence": 0.952087402344,
        },
    ),
    (
        {
            "data": {
                "x": [12.4, 6.8, 12.6, 13.2, 12.4, 7.6, 12.1, 5.9, 12.0, 1.1, 11.5, 13.0, 5.1, 9.6],
                "y": [9.2, 10.2, 12.2, 12.7, 12.1, 9.0, 12.4, 5.9, 8.5, 4.8, 7.8, 9.1, 3.5, 6.4],
            },
            "null_value": 1,
            "alternative": "greater",
            "method": "exact",
        },
        {"statistic": 50.5, "p_value": 0.554443359375, "estimate.value": 0.9},
    ),
    (
        {
            "data": {"x": [10, 16, 17, 20, 10], "y": [9, 7, 8, 8, 6]},
            "confidence": 0.875,
            "method": "exact",
        },
        {
            "statistic": 15.0,
            "p_value": 0.0625,
            "estimate.value": 6.5,
            "estimate.low": 2.5,
            "estimate.high": 10.5,
            "estimate.achieved_confidence": 0.875,
        },
    ),
    (
        {
            "data": {
                "x": [488, 478, 480, 426, 440, 410, 458, 460],
                "y": [484, 478, 492, 444, 436, 398, 464, 476],
            },
            "method": "exact",
        },
        {
            "statistic": 7.5,
            "p_value": 0.34375,
            "estimate.value": -4.0,
            "estimate.low": -15.0,
            "estimate.high": 6.0,
            "estimate.achieved_confidence": 0.9609375,
        },
    ),
    (
        {
            "data": {
                "x": [488, 478, 480, 426, 440, 410, 458, 460],
                "y": [484, 478, 492, 444, 436, 398, 464, 476],
            },
            "method": "asymptotic",
            "continuity": False,
            "tie_correction": False,
        },
        {"statistic": 7.5, "p_value": 0.27189871082},
    ),
    (
        {"data": {"x": [7, -3, 3, -5, 3, -1, -3, -2, 1, 8]}, "method": "exact"},
        {
            "statistic": 31.5,
            "p_value": 0.708984375,
            "estimate.value": 0.5,
            "estimate.low": -2.5,
            "estimate.high": 4.0,
            "estimate.achieved_confidence": 0.951171875,
        },
    ),
    (
        {"data": {"x": [6.9, 9.0, 6.6, 8.1, 9.3, 9.2, 8.6]}, "null_value": 7.5, "method": "exact"},
        {
            "statistic": 23.5,
            "p_value": 0.125,
            "estimate.value": 8.225,
            "estimate.low": 6.9,
            "estimate.high": 9.2,
            "estimate.achieved_confidence": 0.953125,
        },
    ),
    (
        {
            "data": {
                "x": [
                    0.693,
                    0.662,
                    0.69,
                    0.606,
                    0.57,
                    0.749,
                    0.672,
                    0.628,
                    0.609,
                    0.844,
                    0.654,
                    0.615,
                    0.668,
                    0.601,
                    0.576,
                    0.67,
                    0.606,
                    0.611,
                    0.553,
                    0.933,
                ]
            },
            "null_value": 0.618,
            "method": "exact",
        },
        {
            "statistic": 151.0,
            "p_value": 0.0878849029541,
            "estimate.value": 0.642,
            "estimate.low": 0.613,
            "estimate.high": 0.682,
            "estimate.achieved_confidence": 0.951559066772,
        },
    ),
    (
        {"data": {"x": [-2, 1, 1, 1, 2, 2, 2, 3, 3]}, "method": "exact"},
        {
            "statistic": 39.5,
            "p_value": 0.04296875,
            "estimate.value": 1.5,
            "estimate.low": 0.0,
            "estimate.high": 2.5,
            "estimate.achieved_confidence": 0.9609375,
        },
    ),
    (
        {"data": {"x": [0, 0, 0, 0, -4, 1, 2, 3, 5, 6, 7, 8]}, "method": "exact"},
        {
            "statistic": 32.0,
            "p_value": 0.0546875,
            "estimate.value": 2.5,
            "estimate.low": 0.0,
            "estimate.high": 4.5,
            "estimate.achieved_confidence": 0.95751953125,
        },
    ),
    (
        {"data": {"x": [0, 0, 0, 0, -4, 1, 2, 3, 5, 6, 7, 8]}, "zeros": "pratt", "method": "exact"},
        {
            "statistic": 60.0,
            "p_value": 0.0390625,
            "estimate.value": 2.5,
            "estimate.low": 0.0,
            "estimate.high": 4.5,
            "estimate.achieved_confidence": 0.95751953125,
        },
    ),
    (
        {
            "data": {
                "x": [3.3, 8.1, 4.3, 4.6, 5.0, 4.1, 4.3, 7.0],
                "y": [3.4, 8.0, 4.2, 4.5, 4.8, 3.9, 4.0, 6.6],
            },
            "method": "exact",
        },
        {
            "statistic": 33.5,
            "p_value": 0.0390625,
            "estimate.value": 0.15,
            "estimate.low": 0.0,
            "estimate.high": 0.3,
            "estimate.achieved_confidence": 0.9609375,
        },
    ),
    (
        {
            "data": {
                "x": [
                    1,
                    2,
                    3,
                    4,
                    5,
                    6,
                    7,
                    8,
                    9,
                    10,
                    11,
                    12,
                    13,
                    14,
                    15,
                    16,
                    17,
                    18,
                    19,
                    20,
                    21,
                    22,
                    23,
                    24,
                    25,
                    26,
                    27,
                    28,
                    29,
                    30,
                    31,
                    32,
                    33,
                    34,
                    35,
                    36,
                    37,
                    38,
                    39,
                    40,
                    41,
                    42,
                    43,
                    44,
                    45,
                    46,
                    47,
                    48,
                    49,
                    50,
                    51,
                    52,
                    53,
                    54,
                    55,
                    56,
                    57,
                    58,
                    59,
                    60,
                ]
            },
            "method": "exact",
        },
        {
            "statistic": 1830.0,
            "p_value": 1.73472347598e-18,
            "estimate.value": 30.5,
            "estimate.low": 25.5,
            "estimate.high": 35.5,
            "estimate.achieved_confidence": 0.950718494016,
        },
    ),
    (
        {"data": {"x": [0, 0, 0, 0, 0]}, "method": "exact"},
        {
            "statistic": 0.0,
            "p_value": 1.0,
            "estimate.value": 0.0,
            "estimate.low": 0.0,
            "estimate.high": 0.0,
            "estimate.achieved_confidence": 0.9375,
        },
    ),
    (
        {
            "data": {
                "x": [None, 20, 30, 40, 50, 60, 70, 80],
                "y": [11, 22, 33, 44, 55, 66, 77, None],
            },
            "method": "exact",
        },
        {
            "statistic": 0.0,
            "p_value": 0.03125,
            "estimate.value": -4.5,
            "estimate.low": -7.0,
            "estimate.high": -2.0,
            "estimate.achieved_confidence": 0.96875,
        },
    ),
    (
        {"data": {"x": [1, 1, 4]}, "method": "exact"},
        {
            "statistic": 6.0,
            "p_value": 0.25,
            "estimate.value": 1.75,
            "estimate.low": 1.0,
            "estimate.high": 4.0,
            "estimate.achieved_confidence": 0.75,
        },
    ),
    (
        {"data": {"x": [2, 5, 11, 23, 47]}, "method": "exact"},
        {
            "statistic": 15.0,
            "p_value": 0.0625,
            "estimate.value": 14.0,
            "estimate.low": 2.0,
            "estimate.high": 47.0,
            "estimate.achieved_confidence": 0.9375,
        },
    ),
]


@pytest.mark.parametrize(("asked", "expected"), EXAMPLES)
def test_worked_examples(asked, expected):
    check_example({"procedure": "signed_rank"} | asked, expected)


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=8), st.sampled_from(["drop", "pratt"]))
def test_the_exact_p_value_equals_brute_force(values, zeros):
    kept = np.array([value for value in values if value or zeros == "pratt"])
    ranks = stats.rankdata(abs(kept)) * (kept != 0)
    sums = np.array([np.dot(ranks, signs) for signs in product((0, 1), repeat=len(ranks))])
    result = exactlab.signed_rank(values, zeros=zeros, alternative="greater")
    assert result.statistic == ranks[kept > 0].sum()
    assert result.statistics["w_minus"] == ranks[kept < 0].sum()
    assert result.p_value == pytest.approx(np.mean(sums >= result.statistic))


@pytest.mark.parametrize(("zeros", "theirs"), [("drop", "wilcox"), ("pratt", "pratt")])
def test_the_approximation_matches_scipy(zeros, theirs):
    x = [0, 0, 0, -1, 1, 2, 2, -3, 4, 4, 4, 6, -7, 8]
    peer = stats.wilcoxon(x, zero_method=theirs, correction=True, method="asymptotic")
    result = exactlab.signed_rank(x, zeros=zeros, method="asymptotic")
    assert result.p_value == pytest.approx(peer.pvalue)


@pytest.mark.parametrize("method", ["exact", "monte_carlo", "asymptotic"])
def test_all_zeros_give_p_of_one_and_a_note(method):
    result = exactlab.signed_rank([0.4, 0.5], [0.1, 0.2], null_value=0.3, method=method)
    assert (result.p_value, result.dropped) == (1, {"zeros": 2})
    assert "All differences are zero" in result.notes[0]


def test_only_a_skewed_sample_gets_a_warning():
    normal = np.random.default_rng(1).normal(size=40)
    assert "skewed" in exactlab.signed_rank(np.exp(normal * 1.5)).notes[0]
    assert exactlab.signed_rank(normal).notes == []


def test_unequal_pairs_are_refused():
    with pytest.raises(exactlab.InputError, match="has 1 values but x has 2"):
        exactlab.signed_rank([1, 2], [3])
