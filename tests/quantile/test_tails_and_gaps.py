"""Both curves, far from the median and far from the rows."""

import numpy as np
import pytest
from scipy import stats

import mono
from mono import quantile_curve

METHODS = ["local-linear", "noncrossing"]
# The law of y at each x.
LAWS = {
    "skewed": lambda x: stats.lognorm(1, scale=np.exp(x)),
    "bounded": lambda x: stats.beta(1 + 2 * x, 1),
    "heavy": lambda x: stats.cauchy(np.sin(5 * x)),
}


def sample(law, n):
    rng = np.random.default_rng(0)
    x = rng.random(n)
    return x, LAWS[law](x).ppf(rng.random(n))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("tau", [0.02, 0.1, 0.5, 0.9, 0.98])
def test_the_chance_of_a_row_below_the_curve_is_tau_in_each_half_of_x(method, law, tau):
    x, y = sample(law, 2000)
    grid = np.linspace(0.02, 0.98, 24).reshape(2, 12)
    fit = quantile_curve(x, y, tau, method=method)
    chances = [LAWS[law](half).cdf(fit(half)).mean() for half in grid]
    np.testing.assert_allclose(chances, tau, atol=3 * np.sqrt(tau * (1 - tau) / 1000))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tau", [0.01, 0.99])
def test_a_default_curve_keeps_to_the_bounds_of_y(method, tau):
    x, y = sample("bounded", 300)
    curve = quantile_curve(x, y, tau, method=method)(x)
    assert 0 < curve.min() < curve.max() < 1


@pytest.mark.parametrize("law", LAWS)
def test_noncrossing_curves_stay_in_order_out_to_the_extremes(law):
    x, y = sample(law, 200)
    taus = [0.005, 0.01, 0.02, 0.05, 0.5, 0.95, 0.98, 0.99, 0.995]
    curves = [quantile_curve(x, y, tau, method="noncrossing")(x) for tau in taus]
    assert np.diff(curves, axis=0).min() >= 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tau", [1e-6, 0.004, 0.996])
def test_a_quantile_with_no_rows_beyond_it_warns(method, tau):
    with pytest.warns(mono.MonoWarning, match="none is expected to lie beyond"):
        fit = quantile_curve(*sample("skewed", 200), tau, method=method)
    assert len(fit.notes) == 1


def test_a_given_window_with_no_rows_beyond_the_quantile_warns():
    fit = quantile_curve(*sample("skewed", 200), 0.02, bandwidth=0.05)
    with pytest.warns(mono.MonoWarning, match="too few rows for any to lie beyond"):
        fit(0.5)


def clumps(gap):
    x, y = sample("skewed", 400)
    return x + gap * (x > 0.5), y


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bandwidth": 1.2},
        {"bandwidth": 50},
        {"bandwidth": 0.3, "kernel": "gaussian"},
        {"method": "noncrossing"},
        {"method": "noncrossing", "bandwidth": (0.5, 0.5, 0.01)},
    ],
    ids=str,
)
def test_no_bandwidth_is_silent_in_a_gap(options):
    fit = quantile_curve(*clumps(2), **options)
    readers = [fit, fit.band, fit.rearranged()]
    for read in [*readers, fit.scale] if "method" in options else readers:
        read([0.25, 2.75])  # a warning would fail the test
        with pytest.warns(mono.MonoWarning, match="1 of 2 points lie in a gap"):
            read([0.25, 1.5])


def test_a_gap_that_is_wide_only_for_the_window_warns():
    fit = quantile_curve(*clumps(0.1), bandwidth=0.05)
    with pytest.warns(mono.MonoWarning, match="window does not span"):
        fit(0.52)


def test_an_empty_corner_of_two_covariates_is_a_gap():
    x, y = sample("skewed", 400)
    z = x + 0.1 * np.random.default_rng(1).random(400)
    fit = quantile_curve(np.c_[x, z], y)
    fit([[0.5, 0.55]])
    with pytest.warns(mono.MonoWarning, match="in a gap"):
        fit([[0.1, 0.9]])


@pytest.mark.parametrize("method", METHODS)
def test_a_plot_is_blank_in_a_gap(method):
    grid, curve = quantile_curve(*clumps(2), method=method).plot().lines[0].get_data()
    assert np.isnan(curve[(grid > 0.9) & (grid < 2.1)]).all()
    assert np.isfinite(curve[(grid < 0.5) | (grid > 2.5)]).all()
