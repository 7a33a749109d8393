import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mono
from mono import quantile_curve
from tests.reference import quantile_regression as reference

X, Z, NOISE = np.random.default_rng(0).random((3, 120))
Y = np.sin(5 * X) + Z + NOISE


@pytest.mark.parametrize("kernel", ["epanechnikov", "biweight", "gaussian"])
@pytest.mark.parametrize("tau", [0.1, 0.5, 0.75])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_curve_equals_linprog(d, tau, kernel):
    rng = np.random.default_rng(d)
    x, points = rng.random((120, d)), rng.uniform(0.1, 0.9, (12, d))
    h = np.array([0.2, 0.3, 0.25][:d]) * d / (4 if kernel == "gaussian" else 1)
    fit = quantile_curve(x, Y, tau, bandwidth=h, kernel=kernel)
    expected = [reference.local_linear(x, Y, p, h, tau, kernel) for p in points]
    np.testing.assert_allclose(fit(points), expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_tied_data_give_the_lowest_optimum_wherever_the_search_began(seed):
    x, y = np.random.default_rng(seed).integers(0, [[6], [4]], (2, 60))
    fit, points = quantile_curve(x, y, bandwidth=1.6), np.arange(0, 5.1, 0.25)
    expected = [reference.local_linear(x, y, p, 1.6, 0.5, lowest=True) for p in points]
    np.testing.assert_allclose(fit(points), expected, atol=1e-5)
    np.testing.assert_allclose([fit(p) for p in points], fit(points), atol=1e-12)


@pytest.mark.parametrize(
    ("kernel", "constant"), [("epanechnikov", 1.719), ("gaussian", 0.776)]
)
def test_the_rule_of_thumb_approaches_the_optimal_bandwidth(kernel, constant):
    rng, tau, n = np.random.default_rng(1), 0.25, 40_000
    x = rng.random(n)
    fit = quantile_curve(x, x**2 + rng.normal(0, 0.1, n), tau, kernel=kernel)
    density = stats.norm.pdf(stats.norm.ppf(tau)) / 0.1
    optimal = constant * (tau * (1 - tau) / density**2 / (n * 2**2)) ** 0.2
    assert fit.bandwidth == pytest.approx(optimal, rel=0.05)


@pytest.mark.parametrize("tau", [0.1, 0.5, 0.9])
def test_the_default_recovers_a_known_quantile(tau):
    rng = np.random.default_rng(2)
    x, grid = rng.random(5000), np.linspace(0.05, 0.95, 30)
    fit = quantile_curve(
        x, np.sin(5 * x) + (0.1 + 0.2 * x) * rng.normal(size=5000), tau
    )
    truth = np.sin(5 * grid) + (0.1 + 0.2 * grid) * stats.norm.ppf(tau)
    assert np.abs(fit(grid) - truth).max() < 0.1


@pytest.mark.parametrize(
    "x",
    [
        X,
        np.r_[1e9, X[1:]],
        X + 5 * (X > 0.5),
        X.round(),
        np.floor(5 * X),
        X > 0.98,
        X[:5],
    ],
    ids=["even", "outlier", "gap", "binary", "discrete", "rare", "tiny"],
)
@pytest.mark.parametrize("kernel", ["epanechnikov", "gaussian"])
@pytest.mark.filterwarnings("ignore:.*in a gap")
def test_the_default_fits_a_line_exactly_all_over_the_range(x, kernel):
    x = x.astype(float)
    grid = np.linspace(x.min(), x.max(), 25)
    np.testing.assert_allclose(
        quantile_curve(x, 1 + 2 * x, kernel=kernel)(grid), 1 + 2 * grid, rtol=1e-6
    )


def test_mostly_tied_y():
    np.testing.assert_array_equal(quantile_curve(X, NOISE > 0.95)([0.2, 0.7]), 0)


def test_collinear_covariates_fit_on_their_line_and_warn_off_it():
    fit = quantile_curve(np.c_[X, 2 * X], Y, bandwidth=[0.3, 0.6])
    squared = quantile_curve(X, Y, bandwidth=0.3, kernel="biweight")
    assert fit([0.5, 1.0]) == pytest.approx(squared(0.5))
    with pytest.warns(mono.MonoWarning, match="slope was set to zero"):
        fit([0.5, 1.1])


def test_a_window_with_one_value_of_x_gives_its_quantile():
    x = np.floor(3 * X)
    fit = quantile_curve(x, Y, 0.3, bandwidth=0.4)
    expected = np.quantile(Y[x == 1], 0.3, method="inverted_cdf")
    assert fit(1) == pytest.approx(expected)
    with pytest.warns(mono.MonoWarning, match="1 of 1 points"):
        assert fit(1.2) == pytest.approx(expected)
    with pytest.raises(mono.InputError, match=r"no data .* x = 0\.5"):
        fit([1, 0.5])


@pytest.mark.filterwarnings("ignore:.*in a gap")
def test_the_gaussian_kernel_reaches_past_its_bandwidth_but_not_for_ever():
    x = X + 2 * (X > 0.5)
    fit = quantile_curve(x, Y, bandwidth=0.1, kernel="gaussian")
    assert fit(0.9) == pytest.approx(
        reference.local_linear(x, Y, 0.9, 0.1, 0.5, "gaussian")
    )
    with pytest.raises(mono.InputError, match=r"no data .* x = 1\.5"):
        fit(1.5)


@pytest.mark.parametrize("point", [2.0, 3.0, 3.5, 4.0, 5.0])
@pytest.mark.filterwarnings("ignore:.*in a gap")
def test_faint_rows_either_fix_the_slope_or_are_left_out_with_a_warning(point):
    x, y = np.repeat([0.0, 10.0], 59), Y[:118]
    left, right = np.median(y[:59]), np.median(y[59:])
    fit = quantile_curve(x, y, bandwidth=1, kernel="gaussian")
    if point <= 3:
        with pytest.warns(mono.MonoWarning, match="slope was set to zero"):
            assert fit(point) == pytest.approx(left)
    else:
        assert fit(point) == pytest.approx(left + (right - left) * point / 10)


def test_extrapolation_warns():
    with pytest.warns(mono.MonoWarning, match="extrapolation"):
        quantile_curve(X, Y)(1.5)


def test_shapes_and_names():
    fit = quantile_curve(X, Y)
    assert isinstance(fit(0.5), float)
    assert (fit([0.5]).shape, fit([]).shape, fit([[0.5], [0.6]]).shape) == (
        (1,),
        (0,),
        (2,),
    )
    frame = pd.DataFrame({"a": X, "b": Z, "y": Y})
    both = quantile_curve(["a", "b"], "y", data=frame)
    np.testing.assert_array_equal(both(frame[["y", "b", "a"]]), both(np.c_[X, Z]))
    assert "quantile of y given a and b" in str(both)
    assert pickle.loads(pickle.dumps(both))([0.5, 0.5]) == both([0.5, 0.5])


def test_the_fit_keeps_its_own_copy_of_the_data():
    x, y = np.sort(X), Y.copy()
    fit = quantile_curve(x, y)
    before = fit(0.5)
    x[:], y[:] = 0, 0
    assert fit(0.5) == before


def test_the_plot_draws_the_curve():
    fit = quantile_curve(X, Y)
    grid, values = fit.plot().lines[0].get_data()
    np.testing.assert_array_equal(values, fit(grid))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *(
            (lambda t=t: quantile_curve(X, Y, t), "tau")
            for t in (0, 1, 50, [0.5], np.nan)
        ),
        (lambda: quantile_curve(X, Y, method="spline"), "method"),
        (lambda: quantile_curve(X, Y)(np.nan), "missing or infinite"),
        (lambda: quantile_curve(X, Y)(["a"]), "text"),
        (lambda: quantile_curve(X, Y)(np.ones((3, 2))), "1 column"),
        (lambda: quantile_curve(np.c_[X, Z], Y).plot(), "single covariate"),
    ],
)
def test_wrong_arguments(call, message):
    with pytest.raises(mono.InputError, match=message):
        call()
