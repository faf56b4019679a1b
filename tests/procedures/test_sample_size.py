import math

import pytest
from scipy import stats

import exactlab


def test_the_z_test_needs_what_the_textbook_formula_says():
    result = exactlab.sample_size("z_test", shift=1, sd=7, power=0.9, alternative="greater")
    assert result.sample_size == math.ceil((7 * (stats.norm.ppf(0.95) + stats.norm.ppf(0.9))) ** 2)


@pytest.mark.parametrize(
    ("test", "study"),
    [
        ("t_test", {"shift": 0.8}),
        ("sign", {"shift": 0.7}),
        ("sign", {"shift": -0.5, "alternative": "less", "distribution": "laplace"}),
    ],
)
def test_no_smaller_sample_reaches_the_power(test, study):
    result = exactlab.sample_size(test, power=0.8, **study)
    powers = [exactlab.power(test, n=n, **study).power for n in range(2, result.sample_size + 1)]
    assert max(powers[:-1]) < 0.8 <= powers[-1]
    assert result.power == pytest.approx(powers[-1])
    assert [result.sample_size, result.power] in result.tables["power_curve"].rows


@pytest.mark.parametrize(
    ("test", "study"),
    [
        ("signed_rank", {"shift": 1.2}),
        ("rank_sum", {"shift": 1.8}),
        ("kruskal_wallis", {"shifts": [0, 0, 2.2]}),
    ],
)
def test_a_simulated_size_is_where_the_power_crosses_the_target(test, study):
    study |= {"precision": {"absolute": 0.005}}
    n = exactlab.sample_size(test, seed=1, **study).sample_size
    below, at = (exactlab.power(test, n=size, seed=2, **study).monte_carlo for size in (n - 1, n))
    assert below.low < 0.8 < at.high


def test_a_simulated_search_finds_what_the_formula_does():
    simulated = exactlab.sample_size("sign", shift=0.7, method="monte_carlo", seed=1)
    assert simulated.sample_size == exactlab.sample_size("sign", shift=0.7).sample_size


def test_groups_keep_their_ratio():
    result = exactlab.sample_size("rank_sum", shift=2, ratio=2, draws=5000, seed=1)
    assert result.sizes == {"x": result.sample_size, "y": 2 * result.sample_size}


@pytest.mark.parametrize(
    ("test", "options", "words"),
    [
        ("sign", {"shift": 0}, "no effect"),
        ("sign", {"shift": 1, "alternative": "less"}, "against the alternative"),
        ("z_test", {"shift": 1e-6}, "too small"),
        ("rank_sum", {"shift": 1e-6}, "too small"),
        ("sign", {"shift": 1, "power": 0.01}, "not above alpha"),
    ],
)
def test_a_power_out_of_reach_is_refused(test, options, words):
    with pytest.raises(exactlab.InputError, match=words):
        exactlab.sample_size(test, **options)
