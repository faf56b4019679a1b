import numpy as np
import pytest

import exactlab

GROUPS = [[3, 5, 5, 8], [4, 8, 9], [7, 9, 12, 12]]
P = 0.014199134199134199


def test_tied_groups_get_the_counted_p_in_each_direction():
    rising = exactlab.jonckheere(GROUPS, alternative="greater")
    assert (rising.method, rising.statistic, rising.effect_size.value) == ("exact", 33, 26 / 40)
    assert rising.p_value == pytest.approx(P, rel=1e-12)
    assert exactlab.jonckheere(GROUPS[::-1], alternative="less").p_value == pytest.approx(P)
    run = exactlab.jonckheere(
        GROUPS, alternative="greater", method="monte_carlo", draws=100_000, seed=1
    ).monte_carlo
    assert run.low < P < run.high


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"two_sided": "distance"},
        {"method": "asymptotic"},
        {"method": "asymptotic", "alternative": "less", "tie_correction": False},
    ],
)
def test_two_groups_are_a_rank_sum_test(options):
    low, high = [1, 1, 1, 2, 4, 4, 7], [2, 4, 5, 5, 9]
    found, same = (
        exactlab.jonckheere([low, high], **options),
        exactlab.rank_sum(high, low, **options),
    )
    assert (found.statistic, found.p_value) == pytest.approx((same.statistics["u"], same.p_value))


def test_auto_simulates_large_tied_groups_and_exact_is_refused():
    groups = np.random.default_rng(1).integers(0, 5, (5, 400))
    result = exactlab.jonckheere(groups, precision={"absolute": 0.02}, seed=1)
    assert result.monte_carlo.low < result.asymptotic_p_value < result.monte_carlo.high
    with pytest.raises(exactlab.InputError, match="out of reach"):
        exactlab.jonckheere(groups, method="exact")


@pytest.mark.parametrize("method", ["exact", "monte_carlo", "asymptotic"])
def test_constant_data_give_p_of_one_and_a_note(method):
    result = exactlab.jonckheere([[2, 2], [2], [2]], method=method, tie_correction=False, draws=10)
    assert result.p_value == 1
    assert "p is 1" in result.notes[0]
