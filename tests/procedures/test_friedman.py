from itertools import permutations, product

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
                "blocks": [
                    [2.8, 3.6, 1.4, 2.0],
                    [5.9, 1.7, 0.9, 2.2],
                    [3.3, 5.1, 1.1, 0.9],
                    [4.4, 2.2, 3.2, 1.1],
                    [1.7, 2.1, 0.8, 0.5],
                    [3.8, 4.1, 1.5, 1.2],
                    [6.6, 4.7, 2.8, 1.4],
                    [3.1, 2.7, 1.4, 3.5],
                    [0.0, 1.3, 0.5, 1.2],
                ]
            },
            "method": "exact",
        },
        {"statistic": 9.66666666667, "p_value": 0.0175835502128},
    ),
    (
        {
            "data": {
                "blocks": [
                    [2.8, 3.6, 1.4, 2.0],
                    [5.9, 1.7, 0.9, 2.2],
                    [3.3, 5.1, 1.1, 0.9],
                    [4.4, 2.2, 3.2, 1.1],
                    [1.7, 2.1, 0.8, 0.5],
                    [3.8, 4.1, 1.5, 1.2],
                    [6.6, 4.7, 2.8, 1.4],
                    [3.1, 2.7, 1.4, 3.5],
                    [0.0, 1.3, 0.5, 1.2],
                ]
            },
            "method": "asymptotic",
        },
        {"statistic": 9.66666666667, "p_value": 0.0216228376077, "df": 3.0},
    ),
    (
        {
            "data": {
                "blocks": [
                    [61.9, 62.5, 60.7, 59.9],
                    [59.6, 60.0, 55.5, 48.6],
                    [57.0, 57.4, 54.5, 42.6],
                    [58.8, 59.3, 53.3, 36.6],
                    [53.7, 54.9, 45.3, 24.8],
                ]
            },
            "method": "exact",
        },
        {"statistic": 15.0, "p_value": 3.01408179012e-06},
    ),
    (
        {"data": {"blocks": [[1, 2], [1, 2], [1, 2], [1, 2], [1, 2]]}, "method": "exact"},
        {"statistic": 5.0, "p_value": 0.0625},
    ),
]


@pytest.mark.parametrize(("asked", "expected"), EXAMPLES)
def test_worked_examples(asked, expected):
    check_example({"procedure": "friedman"} | asked, expected)


@given(st.lists(st.lists(st.integers(0, 3), min_size=3, max_size=3), min_size=1, max_size=4))
def test_the_exact_p_value_equals_brute_force(blocks):
    orders = product(*map(permutations, stats.rankdata(blocks, axis=1)))
    squares = (np.array(list(orders)).sum(axis=1) ** 2).sum(axis=1)
    assert exactlab.friedman(blocks).p_value == pytest.approx(np.mean(squares >= squares[0]))


def test_the_approximation_matches_scipy_and_incomplete_blocks_are_dropped():
    blocks = np.array([[1, 2, 2], [3, 5, 4], [2, 2, 6], [1, 3, 4], [np.nan, 9, 1]])
    result = exactlab.friedman(blocks, method="asymptotic")
    peer = stats.friedmanchisquare(*blocks[:4].T)
    assert (result.statistic, result.p_value) == pytest.approx(tuple(peer))
    assert result.dropped == {"missing_blocks": 1}


def test_full_agreement_gives_a_kendall_w_of_one():
    assert exactlab.friedman([[1, 2, 3, 4]] * 3).effect_size.value == pytest.approx(1)


@pytest.mark.parametrize(
    ("blocks", "words"), [([[1, 2, 3]], "one block"), ([[4, 4], [5, 5]], "equal")]
)
def test_blocks_that_cannot_tell_give_p_of_one_and_a_note(blocks, words):
    result = exactlab.friedman(blocks)
    assert result.p_value == 1
    assert words in result.notes[0]


def test_a_short_block_is_refused():
    with pytest.raises(exactlab.InputError, match=r"data\.blocks\.1: has 2 values"):
        exactlab.friedman([[1, 2, 3], [1, 2]])
