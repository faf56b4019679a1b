import math

import pytest
from scipy import special

import exactlab
from tests.procedures.worked import check_example

EXAMPLES = [
    (
        {
            "data": {"x": [121, 98, 95, 94, 102, 106, 112, 120, 108, 109]},
            "null_value": 100,
            "sigma": 10,
        },
        {
            "statistic": 2.05548047911,
            "estimate.value": 106.5,
            "p_value": 0.0398326192447,
            "estimate.low": 100.302049677,
            "estimate.high": 112.697950323,
        },
    ),
    (
        {
            "data": {"x": [121, 98, 95, 94, 102, 106, 112, 120, 108, 109]},
            "null_value": 100,
            "alternative": "greater",
        },
        {"statistic": 2.16333076528, "estimate.value": 106.5, "p_value": 0.0152578742252},
    ),
]


@pytest.mark.parametrize(("fields", "expected"), EXAMPLES)
def test_worked_examples(fields, expected):
    check_example({"procedure": "z_test", **fields}, expected)


def test_one_value_is_enough_with_a_known_sigma_in_any_tail():
    result = exactlab.z_test([-100], sigma=2, alternative="less")
    assert result.log10_p == pytest.approx(special.log_ndtr(-50) / math.log(10))
    assert (result.estimate.low, result.estimate.high) == (None, pytest.approx(-96.7102927))


def test_a_guessed_sigma_in_a_small_sample_gets_a_note():
    assert "prefer the t test" in exactlab.z_test([1, 2, 4]).notes[0]
    assert not exactlab.z_test([1, 2, 4], sigma=1).notes
