import numpy as np
import pytest

import exactlab


def test_rank_sum_takes_named_pairs_of_samples():
    result = exactlab.rank_sum(strata={"north": ([1, 2], [3, 4]), "south": (np.ones(1), [7, 8])})
    assert result.p_value == pytest.approx(2 / 6 / 3)
    assert [row[0] for row in result.tables["strata"].rows] == ["north", "south"]


def test_kruskal_wallis_with_one_value_a_group_in_each_stratum_is_friedman():
    blocks = [[1, 2, 3], [2, 5, 4], [1, 7, 9]]
    strata = ([[value] for value in block] for block in blocks)
    result = exactlab.kruskal_wallis(strata=strata, method="asymptotic")
    assert result.statistic == pytest.approx(14 / 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1], "y": [2], "strata": [([1], [2])]}, "strata: cannot go with x and y"),
        ({"strata": [([1], [2], [3])]}, "strata: has a stratum that is not two samples"),
        ({"strata": "site"}, "strata: is not a list"),
        ({"x": [1]}, "data.y"),
    ],
)
def test_strata_in_another_form_are_refused_with_the_cause(arguments, message):
    with pytest.raises(exactlab.InputError, match=message):
        exactlab.rank_sum(**arguments)
