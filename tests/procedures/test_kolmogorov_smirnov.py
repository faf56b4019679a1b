import math

import numpy as np
import pytest
from scipy import special, stats

import exactlab
from tests.procedures.worked import check_example

EXAMPLES = [
    (
        {"data": {"x": [1, 1, 1, 1, 2, 2], "y": [2, 2, 2, 3, 3, 3]}, "method": "exact"},
        {"statistic": 0.666666666667, "p_value": 0.0606060606061},
    )
]


@pytest.mark.parametrize(("fields", "expected"), EXAMPLES)
def test_worked_examples(fields, expected):
    check_example({"procedure": "kolmogorov_smirnov", **fields}, expected)


# SciPy's alternatives speak of the distribution function, so they point the other way.
SCIPYS = {"two-sided": "two-sided", "less": "greater", "greater": "less"}
X = [1, 2, 3, 4, 5, 6, 8, 12, 25, 40]


@pytest.mark.parametrize("alternative", SCIPYS)
@pytest.mark.parametrize(
    ("name", "parameters", "peer"),
    [
        ("normal", {"mu": 9, "sigma": 12}, stats.norm(9, 12)),
        ("normal", {"mean": 30, "sd": 5}, stats.norm(30, 5)),
        ("uniform", {"low": 2, "high": 30}, stats.uniform(2, 28)),
        ("exponential", {"rate": 0.5}, stats.expon(scale=2)),
        ("lognormal", {"meanlog": 1, "sdlog": 0.5}, stats.lognorm(0.5, scale=math.e)),
        ("laplace", {"location": 20, "scale": 4}, stats.laplace(20, 4)),
    ],
)
def test_given_models_match_scipy(name, parameters, peer, alternative):
    model = {"name": name, "parameters": parameters}
    found = exactlab.kolmogorov_smirnov(X, model=model, alternative=alternative)
    expected = stats.ks_1samp(X, peer.cdf, alternative=SCIPYS[alternative], method="exact")
    assert (found.statistic, found.p_value) == pytest.approx(expected[:2], rel=1e-10, abs=1e-15)


@pytest.mark.parametrize("alternative", SCIPYS)
def test_untied_samples_match_scipy(alternative):
    rng = np.random.default_rng(1)
    x, y = rng.normal(0.3, 1, 70), rng.normal(size=45)
    expected = stats.ks_2samp(x, y, alternative=SCIPYS[alternative], method="exact")
    request = {"data": {"x": x, "y": y}, "alternative": alternative}
    figures = {"statistic": expected.statistic, "p_value": expected.pvalue}
    check_example({"procedure": "kolmogorov_smirnov", **request}, figures)


def test_a_fitted_normal_is_refitted_in_every_draw():
    result = exactlab.kolmogorov_smirnov(X, model="normal", draws=200_000, seed=1)
    assert result.statistics["sd"] == pytest.approx(np.std(X, ddof=1))
    assert result.p_value == pytest.approx(0.023, abs=0.001)


@pytest.mark.parametrize(
    ("model", "draw"),
    [
        ("laplace", lambda rng: rng.laplace(5, 3, 8)),
        ("exponential", lambda rng: rng.exponential(7, 8)),
        ("lognormal", lambda rng: rng.lognormal(2, 3, 8)),
        ("uniform", lambda rng: rng.uniform(-4, 9, 8)),
        ({"name": "uniform", "parameters": {"high": 9}}, lambda rng: rng.uniform(-4, 9, 8)),
        ({"name": "normal", "parameters": {"mean": 5}}, lambda rng: rng.normal(5, 3, 8)),
        ({"name": "normal", "parameters": {"sd": 3}}, lambda rng: rng.normal(5, 3, 8)),
    ],
)
def test_fitted_distances_follow_the_simulated_null_at_any_parameters(model, draw):
    rng, request = np.random.default_rng(1), {"procedure": "kolmogorov_smirnov", "model": model}
    problems = [exactlab.parse(request | {"data": {"x": draw(rng)}}).problem() for _ in range(400)]
    null = problems[0].design.sampler().draw(np.random.SeedSequence(1), 10_000)
    assert stats.ks_2samp([problem.observed for problem in problems], null).pvalue > 1e-3


def test_a_sample_far_from_the_model_keeps_its_tail():
    model = {"name": "normal", "parameters": {"mean": 0, "sd": 1}}
    result = exactlab.kolmogorov_smirnov([50, 51, 52], model=model, alternative="greater")
    assert result.log10_p == pytest.approx(3 * special.log_ndtr(-50) / math.log(10), rel=1e-12)


def test_the_limit_is_kolmogorovs():
    result = exactlab.kolmogorov_smirnov(X, np.add(X, 4.5), method="asymptotic")
    assert result.p_value == pytest.approx(stats.kstwobign.sf(math.sqrt(5) * result.statistic))


def test_constant_data_give_one():
    assert exactlab.kolmogorov_smirnov([2, 2], [2, 2, 2]).p_value == 1
    assert exactlab.kolmogorov_smirnov([0.1] * 3, model="normal").p_value == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either a model"),
        ({"model": "normal", "method": "exact"}, "no exact calculation"),
        ({"model": "normal", "method": "asymptotic"}, "no large-sample"),
        ({"model": "lognormal"}, "rules out"),
        ({"model": {"name": "normal", "parameters": {"sd": 0}}}, "sd is out of range"),
        ({"model": {"name": "normal", "parameters": {"var": 1}}}, "choose from mean, sd"),
        ({"model": {"name": "uniform", "parameters": {"low": 5, "high": 6}}}, "wholly outside"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(exactlab.InputError, match=message):
        exactlab.kolmogorov_smirnov([0, 1, 3], **options)
