import numpy as np
import pytest
from scipy import stats

import exactlab

BLOCKS = [[1, 2, 2, 5], [3, 1, 4, 6], [2, 2, 2, 3], [4, 6, 5, 5], [1, 3, 2, 7]]
P = 0.0014527874228395061


def test_tied_blocks_get_the_counted_p_in_each_direction():
    rising = exactlab.page([*BLOCKS, [1, None, 2, 3]], alternative="greater")
    assert (rising.method, rising.statistic, rising.dropped) == (
        "exact",
        142,
        {"missing_blocks": 1},
    )
    assert rising.p_value == pytest.approx(P, rel=1e-12)
    assert exactlab.page(np.fliplr(BLOCKS), alternative="less").p_value == pytest.approx(P)
    assert exactlab.page(BLOCKS).p_value == pytest.approx(2 * P)
    run = exactlab.page(BLOCKS, method="monte_carlo", draws=200_000, seed=1).monte_carlo
    assert run.low < 2 * P < run.high


@pytest.mark.parametrize("method", ["exact", "asymptotic"])
def test_untied_blocks_agree_with_scipy(method):
    values = np.random.default_rng(1).normal(size=(9, 5)) + np.arange(5) / 4
    found = exactlab.page(values, alternative="greater", method=method, continuity=False)
    peer = stats.page_trend_test(values, method=method)
    assert (found.statistic, found.p_value) == pytest.approx((peer.statistic, peer.pvalue))
    correlations = [stats.spearmanr(row, range(5)).statistic for row in values]
    assert found.effect_size.value == pytest.approx(np.mean(correlations))


def test_the_tie_correction_is_the_exact_variance():
    request = exactlab.parse({"procedure": "page", "data": {"blocks": BLOCKS}, "continuity": False})
    problem = request.problem()
    null = problem.design.distribution_engines()[0].run(lambda _: None)
    z = problem.observed / np.sqrt(null.probabilities @ null.values**2)
    assert exactlab.run(request).statistics["z"] == pytest.approx(z)


@pytest.mark.parametrize("method", ["exact", "monte_carlo", "asymptotic"])
def test_constant_blocks_give_p_of_one_and_a_note(method):
    result = exactlab.page([[1, 1, 1], [2, 2, 2]], method=method, tie_correction=False, draws=10)
    assert result.p_value == 1
    assert "p is 1" in result.notes[0]
