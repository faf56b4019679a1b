import math
from itertools import combinations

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
            "data": {"x": [59.4, 72.1, 68, 66.2, 58.5], "y": [65.2, 67.1, 69.4, 78.2, 74, 80.3]},
            "method": "exact",
        },
        {
            "statistic": 21.0,
            "p_value": 0.125541125541,
            "estimate.value": -7.75,
            "estimate.low": -18.8,
            "estimate.high": 2.7,
            "estimate.achieved_confidence": 0.969696969697,
        },
    ),
    (
        {
            "data": {"x": [59.4, 72.1, 68, 66.2, 58.5], "y": [65.2, 67.1, 69.4, 78.2, 74, 80.3]},
            "method": "asymptotic",
            "continuity": False,
            "tie_correction": False,
        },
        {"statistic": 21.0, "p_value": 0.100348246462},
    ),
    (
        {"summary": {"n": 9, "m": 13, "statistic": 72}, "method": "exact"},
        {"statistic": 72.0, "p_value": 0.0364159060753},
    ),
    (
        {
            "summary": {"n": 9, "m": 13, "statistic": 72},
            "method": "asymptotic",
            "continuity": False,
            "tie_correction": False,
        },
        {"statistic": 72.0, "p_value": 0.0354213190967},
    ),
    (
        {
            "data": {"x": [39.3, 41.1, 42.4, 43.0, 44.4], "y": [37.8, 39.0, 39.8, 40.7, 42.1]},
            "alternative": "greater",
            "method": "exact",
        },
        {"statistic": 36.0, "p_value": 0.047619047619, "estimate.value": 2.3},
    ),
    (
        {
            "data": {"x": [8, 11, 12, 14, 20, 43, 111], "y": [35, 56, 83, 92, 128, 150, 176, 208]},
            "method": "asymptotic",
            "alternative": "less",
        },
        {"statistic": 33.0, "p_value": 0.00460889867353},
    ),
    (
        {
            "data": {"x": [8, 11, 12, 14, 20, 43, 111], "y": [35, 56, 83, 92, 128, 150, 176, 208]},
            "null_value": -25,
            "alternative": "less",
            "method": "exact",
        },
        {"statistic": 39.0, "p_value": 0.0270396270396, "estimate.value": -79.0},
    ),
    (
        {
            "data": {
                "x": [10860, 11120, 11340, 12130, 13070, 14380],
                "y": [4590, 4850, 5640, 6390, 6510],
            },
            "method": "exact",
        },
        {
            "statistic": 51.0,
            "p_value": 0.004329004329,
            "estimate.value": 6490.0,
            "estimate.low": 4730.0,
            "estimate.high": 8480.0,
            "estimate.achieved_confidence": 0.969696969697,
        },
    ),
    (
        {
            "data": {
                "x": [0.015, 0.0204, 0.0208, 0.0222, 0.0226, 0.0245, 0.027, 0.0275, 0.0306, 0.032],
                "y": [
                    0.0104,
                    0.0105,
                    0.0112,
                    0.0116,
                    0.013,
                    0.0145,
                    0.0154,
                    0.0156,
                    0.017,
                    0.018,
                    0.02,
                    0.02,
                    0.021,
                    0.023,
                    0.0252,
                ],
            },
            "method": "exact",
        },
        {
            "statistic": 185.0,
            "p_value": 0.00138829403199,
            "estimate.value": 0.00775,
            "estimate.low": 0.0035,
            "estimate.high": 0.012,
            "estimate.achieved_confidence": 0.95247555648,
        },
    ),
    (
        {"data": {"x": [1, 4], "y": [2, 3]}, "method": "exact"},
        {
            "statistic": 5.0,
            "p_value": 1.0,
            "estimate.value": 0.0,
            "estimate.low": -2.0,
            "estimate.high": 2.0,
            "estimate.achieved_confidence": 0.666666666667,
        },
    ),
    (
        {"data": {"x": [1, 2, 2, 2], "y": [2, 2, 3, 4, 4, 4, 4]}, "method": "exact"},
        {
            "statistic": 13.0,
            "p_value": 0.0606060606061,
            "estimate.value": -2.0,
            "estimate.low": -3.0,
            "estimate.high": 0.0,
            "estimate.achieved_confidence": 0.957575757576,
        },
    ),
    (
        {
            "data": {"x": [1, 2, 2, 2], "y": [2, 2, 3, 4, 4, 4, 4]},
            "two_sided": "distance",
            "method": "exact",
        },
        {
            "statistic": 13.0,
            "p_value": 0.0454545454545,
            "estimate.value": -2.0,
            "estimate.low": -3.0,
            "estimate.high": 0.0,
            "estimate.achieved_confidence": 0.957575757576,
        },
    ),
    (
        {
            "data": {
                "x": [
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                ],
                "y": [
                    1,
                    1,
                    1,
                    1,
                    1,
                    1,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    2,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                    3,
                ],
            },
            "method": "exact",
        },
        {
            "statistic": 780.0,
            "p_value": 0.0385052764498,
            "estimate.value": 0.0,
            "estimate.low": -1.0,
            "estimate.high": 0.0,
            "estimate.achieved_confidence": 0.950380000035,
        },
    ),
    (
        {"data": {"x": [7, 7, 7], "y": [7, 7, 7, 7]}, "method": "exact"},
        {
            "statistic": 12.0,
            "p_value": 1.0,
            "estimate.value": 0.0,
            "estimate.low": 0.0,
            "estimate.high": 0.0,
            "estimate.achieved_confidence": 0.942857142857,
        },
    ),
]


@pytest.mark.parametrize(("asked", "expected"), EXAMPLES)
def test_worked_examples(asked, expected):
    check_example({"procedure": "rank_sum"} | asked, expected)


tied = st.lists(st.integers(0, 4), min_size=1, max_size=6)


@given(tied, tied)
def test_every_alternative_equals_brute_force(x, y):
    ranks = stats.rankdata(x + y)
    sums = np.array([sum(chosen) for chosen in combinations(ranks, len(x))])
    seen, mean = ranks[: len(x)].sum(), len(x) * (len(ranks) + 1) / 2
    less, greater = np.mean(sums <= seen), np.mean(sums >= seen)
    found = [
        exactlab.rank_sum(x, y, **options).p_value
        for options in (
            {"alternative": "less"},
            {"alternative": "greater"},
            {},
            {"two_sided": "distance"},
        )
    ]
    far = np.mean(abs(sums - mean) >= abs(seen - mean))
    assert found == pytest.approx([less, greater, min(1, 2 * less, 2 * greater), far])


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("continuity", [True, False])
def test_the_approximation_matches_scipy(alternative, continuity):
    x, y = [1, 2, 2, 3, 5, 5, 8], [2, 3, 5, 6, 6, 9, 9, 10]
    peer = stats.mannwhitneyu(x, y, continuity, alternative, method="asymptotic")
    options = {"method": "asymptotic", "alternative": alternative, "continuity": continuity}
    result = exactlab.rank_sum(x, y, **options)
    assert (result.statistics["u"], result.p_value) == pytest.approx(tuple(peer))
    assert result.statistics["mean_rank_y"] == pytest.approx(stats.rankdata(x + y)[7:].mean())


def test_the_doubled_tail_is_the_smaller_one_even_on_the_wrong_side_of_the_mean():
    x, y = [1, 1], [0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2]
    tails = [exactlab.rank_sum(x, y, alternative=side).p_value for side in ("less", "greater")]
    assert exactlab.rank_sum(x, y).p_value == pytest.approx(min(1, 2 * min(tails)))


def test_a_p_value_below_the_smallest_float_keeps_its_logarithm():
    result = exactlab.rank_sum(range(1000), range(1000, 2000))
    assert result.p_value == 1e-300
    assert result.log10_p == pytest.approx(math.log10(2) - math.log10(math.comb(2000, 1000)))


def test_a_null_shift_ties_in_typed_decimals():
    shifted = exactlab.rank_sum([0.3, 0.7, 1.1], [0.2, 0.6, 0.1], null_value=0.1)
    assert shifted.statistic == exactlab.rank_sum([2, 6, 10], [2, 6, 1]).statistic


@pytest.mark.parametrize("method", ["exact", "monte_carlo", "asymptotic"])
def test_constant_data_give_p_of_one_and_a_note(method):
    options = {"method": method, "alternative": "less", "tie_correction": False}
    result = exactlab.rank_sum([7, 7], [7, 7, 7], **options)
    assert result.p_value == 1
    assert "All values are equal" in result.notes[0]


@pytest.mark.parametrize(
    ("statistic", "words"),
    [(5, "between 6 and 18"), (19, "between"), (7.5, "ties"), (7.2, "halves")],
)
def test_an_impossible_statistic_is_refused(statistic, words):
    with pytest.raises(exactlab.InputError, match=f"summary.statistic: .*{words}"):
        exactlab.run({"procedure": "rank_sum", "summary": {"n": 3, "m": 4, "statistic": statistic}})


@pytest.mark.parametrize(
    ("procedure", "summary", "z"),
    [
        ("rank_sum", {"n": 3, "m": 4, "statistic": 7.5}, -4.5 / 8**0.5),
        ("signed_rank", {"n": 4, "statistic": 1.5}, -3.5 / 7.5**0.5),
    ],
)
def test_the_approximation_takes_a_published_sum_of_midranks(procedure, summary, z):
    options = {"method": "asymptotic", "continuity": False}
    result = exactlab.run({"procedure": procedure, "summary": summary, **options})
    assert result.statistics["z"] == pytest.approx(z)
