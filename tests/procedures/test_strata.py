"""The rank-sum and Kruskal-Wallis tests within strata."""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import exactlab
from tests.procedures.sides import SIDES, SIMULATED, p_values
from tests.procedures.worked import check_example

SITES = [
    {"x": [3, 5, 5], "y": [4, 6, 7, 7]},
    {"x": [10, 12, 11, 15], "y": [12, 16, 18, 14]},
    {"x": [1, 2], "y": [2, 4, 3]},
]
samples = st.lists(st.integers(0, 4), min_size=1, max_size=4)
small_strata = st.lists(st.fixed_dictionaries({"x": samples, "y": samples}), min_size=1, max_size=4)


def request(procedure, strata, **options):
    return {"procedure": procedure, "data": {"strata": strata}, **options}


def run(procedure, strata, **options):
    return exactlab.run(request(procedure, strata, **options))


def weighted_sums(strata):
    """The observed statistic, and the ways to each value, in fractions."""
    observed, ways = 0, Counter({0: 1})
    for stratum in strata:
        n, ranks = len(stratum["x"]), stats.rankdata(stratum["x"] + stratum["y"])
        scores = [Fraction(rank) / (len(ranks) + 1) for rank in ranks]
        observed, before, ways = observed + sum(scores[:n]), ways, Counter()
        for (a, i), (b, j) in product(
            before.items(), Counter(map(sum, combinations(scores, n))).items()
        ):
            ways[a + b] += i * j
    return observed, ways


def test_three_sites():
    expected = {"statistic": 2.9722222222222223, "p_value": 0.007510204081632653}
    check_example(request("rank_sum", SITES, method="exact"), expected)


@given(small_strata, st.integers(0, 3))
def test_van_elteren_matches_brute_force(strata, side):
    observed, ways = weighted_sums(strata)
    result = run("rank_sum", strata, method="exact", **SIDES[side])
    assert result.statistic == pytest.approx(float(observed), rel=1e-12)
    assert result.p_value == pytest.approx(p_values(observed, ways)[side], rel=1e-10)


@pytest.mark.parametrize("side", range(4))
def test_weights_stay_exact_when_their_common_multiple_outgrows_64_bits(side):
    divisors = [23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71]
    assert math.prod(divisors) > 2**64
    strata = [
        {"x": [int(at % 3 > 0)], "y": [0] * (divisor // 2) + [1] * (divisor // 2 - 1)}
        for at, divisor in enumerate(divisors)
    ]
    wanted = p_values(*weighted_sums(strata))[side]
    exact = run("rank_sum", strata, method="exact", **SIDES[side])
    assert exact.p_value == pytest.approx(wanted, rel=1e-10)
    simulated = run("rank_sum", strata, **SIMULATED, **SIDES[side]).monte_carlo
    assert simulated.low <= wanted <= simulated.high


@pytest.mark.parametrize("wins", [630, 1190, 1200])
def test_matched_pairs_give_the_sign_test_however_far_out(wins):
    strata = [{"x": [int(at < wins)], "y": [0.5]} for at in range(1200)]
    hits = sum(math.comb(1200, k) for k in range(wins, 1201))
    result = run("rank_sum", strata, method="exact", alternative="greater")
    assert result.log10_p == pytest.approx(math.log10(hits) - 1200 * math.log10(2), abs=1e-10)


def test_many_strata_of_different_sizes_are_exact_and_agree_with_simulation():
    rng = np.random.default_rng(3)
    strata = [
        {"x": rng.normal(0.2, 1, n).round(1), "y": rng.normal(0, 1, m).round(1)}
        for n, m in rng.integers(2, 7, size=(25, 2))
    ]
    exact, simulated = run("rank_sum", strata), run("rank_sum", strata, **SIMULATED).monte_carlo
    assert exact.method == "exact"
    assert simulated.low <= exact.p_value <= simulated.high
    assert exact.asymptotic_p_value == pytest.approx(exact.p_value, abs=0.003)


def test_one_stratum_is_the_plain_test():
    alone = run("rank_sum", SITES[1:2], null_value=-1)
    plain = exactlab.rank_sum(**SITES[1], null_value=-1)
    assert (alone.p_value, alone.estimate) == (pytest.approx(plain.p_value), plain.estimate)
    assert alone.effect_size.value == pytest.approx(plain.effect_size.value)


def test_the_interval_holds_the_shifts_that_the_test_accepts():
    rng = np.random.default_rng(4)
    strata = [{"x": rng.random(n), "y": rng.random(m)} for n, m in [(3, 4), (5, 4), (2, 6)]]
    estimate = run("rank_sum", strata, confidence=0.9).estimate
    below, above, outside, inside, centre = (
        run("rank_sum", strata, null_value=shift).p_value
        for shift in (
            *(estimate.low - 1e-9, estimate.low + 1e-9),
            *(estimate.high + 1e-9, estimate.high - 1e-9),
            estimate.value,
        )
    )
    assert (
        max(below, outside) - 1e-12 <= 1 - estimate.achieved_confidence <= 0.1 < min(above, inside)
    )
    assert centre > 0.95


def test_large_strata_get_an_approximate_interval_that_says_so():
    rng = np.random.default_rng(5)
    strata = [{"x": rng.random(n), "y": rng.random(n + 7)} for n in (90, 101, 113, 150)]
    result = run("rank_sum", strata, method="asymptotic")
    assert result.estimate.achieved_confidence is None
    assert any("normal approximation" in note for note in result.notes)
    at_the_end = run("rank_sum", strata, method="asymptotic", null_value=result.estimate.low)
    assert at_the_end.p_value == pytest.approx(0.05, abs=2e-4)


def test_strata_without_a_comparison_change_nothing_and_get_a_note():
    idle = [{"x": [1, None], "y": []}, {"x": [2], "y": [2, 2]}, {"x": [], "y": []}]
    result = run("rank_sum", SITES + idle)
    assert result.p_value == pytest.approx(run("rank_sum", SITES).p_value)
    assert result.dropped == {"missing_values": 1}
    assert "3 of the 6 strata" in result.notes[0]


@pytest.mark.parametrize("method", ["exact", "monte_carlo", "asymptotic"])
def test_constant_strata_give_p_of_one(method):
    pairs = [{"x": [1], "y": [1, 1]}, {"x": [2, 2], "y": [2]}]
    groups = [{"groups": list(pair.values())} for pair in pairs]
    for result in (
        run("rank_sum", pairs, method=method),
        run("kruskal_wallis", groups, method=method),
    ):
        assert result.p_value == 1
        assert "no evidence" in result.notes[0]


def test_kruskal_wallis_in_strata_matches_brute_force_with_absent_groups():
    strata = [
        {"groups": {"a": [1, 2], "b": [2], "c": [5]}},
        {"groups": {"c": [9, 7], "a": [7]}},
        {"groups": {"b": [1], "c": [3], "a": []}},
    ]
    each = []
    for stratum in strata:
        labels = np.array([name for name, group in stratum["groups"].items() for _ in group])
        scores = stats.rankdata(np.concatenate(list(stratum["groups"].values()))) / (
            len(labels) + 1
        )
        each.append([[np.dot(order, labels == g) for g in "abc"] for order in permutations(scores)])
    sums = np.array([np.sum(choice, axis=0) for choice in product(*each)])
    centred = sums - sums.mean(axis=0)
    h = np.sum(centred @ np.linalg.pinv(np.cov(sums.T, bias=True), 1e-10) * centred, axis=1)
    result = run("kruskal_wallis", strata, **SIMULATED)
    assert (result.statistic, result.df) == (pytest.approx(h[0]), 2)
    assert result.monte_carlo.low <= np.mean(h >= h[0] - 1e-9) <= result.monte_carlo.high
    assert result.asymptotic_p_value == pytest.approx(stats.chi2.sf(h[0], 2))


@pytest.mark.parametrize("tie_correction", [True, False])
def test_kruskal_wallis_in_strata_holds_its_special_cases(tie_correction):
    options = {"method": "asymptotic", "tie_correction": tie_correction}
    blocks = np.random.default_rng(6).integers(9, size=(8, 4))

    def p_value(strata):
        return pytest.approx(
            run("kruskal_wallis", [{"groups": g} for g in strata], **options).p_value
        )

    assert p_value([blocks]) == exactlab.kruskal_wallis(blocks, **options).p_value
    assert p_value(blocks[:, :, None]) == exactlab.friedman(blocks, **options).p_value
    assert p_value([[s["x"], s["y"]] for s in SITES]) == run("rank_sum", SITES, **options).p_value


def test_groups_that_no_stratum_links_lose_a_degree_of_freedom():
    strata = [{"groups": {"a": [1, 2], "b": [3]}}, {"groups": {"c": [1], "d": [2, 3]}}]
    result = run("kruskal_wallis", strata, method="asymptotic")
    assert result.df == 2
    assert "not linked" in result.notes[0]


@pytest.mark.parametrize(
    ("procedure", "data", "fault"),
    [
        ("rank_sum", {"strata": []}, "data.strata: "),
        ("rank_sum", {"strata": [{"x": [1], "y": []}]}, "data.strata: has no stratum"),
        ("rank_sum", {"strata": [{"x": [1], "y": ["a"]}]}, "data.strata.0.y.0: "),
        ("rank_sum", {"stratta": SITES}, "did you mean 'strata'"),
        ("rank_sum", {"strata": SITES, "x": [1]}, "data.x: "),
        (
            "kruskal_wallis",
            {"strata": [{"groups": [[1], [2]]}, {"groups": [[1]]}]},
            "strata.1.groups",
        ),
    ],
)
def test_bad_strata_name_their_fault(procedure, data, fault):
    with pytest.raises(exactlab.InputError, match=fault):
        exactlab.run({"procedure": procedure, "data": data})
