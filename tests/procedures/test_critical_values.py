from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy import stats

import exactlab


@pytest.mark.parametrize(
    ("test", "options", "expected"),
    [
        ("signed_rank", {"n": 10}, (8, 47, 50 / 1024)),
        ("rank_sum", {"n": 7, "m": 8, "alternative": "less"}, (41, None, 302 / 6435)),
        ("sign", {"n": 10, "alternative": "greater"}, (None, 9, 11 / 1024)),
        ("sign", {"n": 4, "alpha": 0.125}, (0, 4, 0.125)),
        ("rank_sum", {"n": 3, "m": 3, "alpha": 0.1}, (6, 15, 0.1)),
        ("chi_square", {"df": 2}, (None, -2 * np.log(0.05), 0.05)),
        ("kolmogorov_smirnov", {"n": 20}, (None, stats.kstwo.isf(0.05, 20), 0.05)),
    ],
)
def test_known_regions(test, options, expected):
    region = exactlab.critical_values(test, **options).region
    assert (region.at_most, region.at_least, region.size) == pytest.approx(expected)


def splits(n, m):
    return (np.isin(np.arange(n + m), chosen) for chosen in combinations(range(n + m), n))


def gaps(first):
    return np.cumsum(first) / first.sum() - np.cumsum(~first) / (~first).sum()


def pearson_of_table(rows, columns):
    table = stats.contingency.crosstab(rows, columns).count
    return stats.chi2_contingency(table, correction=False).statistic


def h_of(ranks):
    return 12 / 42 * (ranks[0] ** 2 + sum(ranks[1:3]) ** 2 / 2 + sum(ranks[3:]) ** 2 / 3) - 21


EVERY_OUTCOME = [
    ("sign", {"n": 5, "quantile": 1 / 3}, lambda: map(sum, product((0, 1, 1), repeat=5))),
    ("signed_rank", {"n": 6}, lambda: np.array(list(product((0, 1), repeat=6))) @ np.arange(1, 7)),
    ("rank_sum", {"n": 3, "m": 5}, lambda: (first @ np.arange(1, 9) for first in splits(3, 5))),
    ("runs", {"n": 4, "m": 6}, lambda: (1 + np.diff(first).sum() for first in splits(4, 6))),
    ("kruskal_wallis", {"sizes": [1, 2, 3]}, lambda: map(h_of, permutations(range(1, 7)))),
    (
        "friedman",
        {"n": 3, "treatments": 3},
        lambda: (np.sum(list(product(permutations((-1, 0, 1)), repeat=3)), axis=1) ** 2).sum(1) / 3,
    ),
    (
        "spearman",
        {"n": 5},
        lambda: (np.corrcoef(range(5), y)[0, 1] for y in permutations(range(5))),
    ),
    ("kolmogorov_smirnov", {"n": 4, "m": 6}, lambda: (abs(gaps(x)).max() for x in splits(4, 6))),
    (
        "goodness_of_fit",
        {"n": 4, "probabilities": [1, 1, 2]},
        lambda: (
            ((np.bincount(drawn, minlength=3) - [1, 1, 2]) ** 2 / [1, 1, 2]).sum()
            for drawn in product((0, 1, 2, 2), repeat=4)
        ),
    ),
    (
        "contingency",
        {"row_totals": [3, 4], "column_totals": [2, 2, 3]},
        lambda: (pearson_of_table(first, [0, 0, 1, 1, 2, 2, 2]) for first in splits(3, 4)),
    ),
]


@pytest.mark.parametrize(
    ("test", "sizes", "outcomes"), EVERY_OUTCOME, ids=[e[0] for e in EVERY_OUTCOME]
)
def test_the_distribution_and_the_largest_region_equal_brute_force(test, sizes, outcomes):
    drawn = np.round(np.array(list(outcomes()), dtype=float), 9)
    values, counts = np.unique(drawn, return_counts=True)
    listed = exactlab.critical_values(test, alpha=0.3, distribution=True, **sizes)
    rows = np.array(listed.tables["distribution"].rows)
    assert rows[:, 0] == pytest.approx(values, abs=1e-8)
    assert rows[:, 1] == pytest.approx(counts / len(drawn))

    both = test in ("sign", "signed_rank", "rank_sum", "runs", "spearman")
    tails = [rows[:, 3], rows[:, 2]] if both else [rows[:, 3]]
    size = sum(tail[tail <= 0.3 / len(tails) + 1e-12].max(initial=0) for tail in tails)
    searched = exactlab.critical_values(test, alpha=0.3, **sizes)
    assert size > 0
    assert [listed.region.size, searched.region.size] == pytest.approx([size, size])


@pytest.mark.parametrize(
    ("test", "sizes"),
    [
        ("sign", {"n": 10**6}),
        ("signed_rank", {"n": 3000}),
        ("rank_sum", {"n": 700, "m": 900}),
        ("runs", {"n": 5000, "m": 7000}),
        ("kolmogorov_smirnov", {"n": 300, "m": 401}),
    ],
)
def test_large_regions_come_close_to_alpha_and_never_pass_it(test, sizes):
    result = exactlab.critical_values(test, **sizes)
    assert result.method == "exact"
    assert 0.047 < result.region.size <= 0.05


def test_a_simulated_region_errs_on_the_safe_side():
    exact = exactlab.critical_values("spearman", n=11).region
    simulated = exactlab.critical_values("spearman", n=11, method="monte_carlo", seed=1)
    assert exact.at_least <= simulated.region.at_least + 1e-9 <= exact.at_least + 0.02
    assert simulated.monte_carlo.low <= exact.size


def test_too_small_a_sample_has_no_region_and_says_so():
    result = exactlab.critical_values("signed_rank", n=4)
    assert (result.region.at_most, result.region.at_least, result.region.size) == (None, None, 0)
    assert "rare enough" in result.notes[0]


@pytest.mark.parametrize(
    ("test", "options", "words"),
    [
        ("rank_sum", {"n": 5}, "m: is missing"),
        ("sign", {"n": 5, "sizes": [2, 3]}, "sizes: has no meaning"),
        ("friedman", {"n": 5, "treatments": 3, "alternative": "less"}, "alternative"),
        ("contingency", {"row_totals": [2, 3], "column_totals": [2, 2]}, "same total"),
        ("kruskal_wallis", {"sizes": [50] * 6, "method": "exact"}, "out of reach"),
        ("kruskal_wallis", {"sizes": [50] * 6, "alpha": 1e-7}, "alpha: is too small"),
    ],
)
def test_sizes_that_do_not_fit_the_test_are_refused(test, options, words):
    with pytest.raises(exactlab.InputError, match=words):
        exactlab.critical_values(test, **options)


@pytest.mark.parametrize("listed", [False, True])
def test_a_critical_distance_is_one_that_two_samples_can_have(listed):
    found = exactlab.critical_values("kolmogorov_smirnov", n=7, m=6, alpha=0.1, distribution=listed)
    assert (found.region.at_least, found.region.size) == pytest.approx((2 / 3, 1 / 11))
