"""The transformation model recovers the truth, whatever the data's form."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from mono import MonoWarning, transformation_model
from tests.transformation.samples import FIT, METHODS, X, Y, quiet, sample


@pytest.mark.parametrize("error", [stats.norm(), stats.gumbel_l(0.4), stats.t(3)])
def test_the_default_recovers_the_model_with_a_binary_regressor(error):
    rng, n, beta = np.random.default_rng(0), 3000, np.array([-1, 0.8, 0.5])
    x = np.column_stack([rng.normal(size=n), rng.random(n) < 0.4, rng.normal(size=n)])
    y = np.arcsinh(x @ beta + error.rvs(n, random_state=rng))
    fit = transformation_model(x, y, y0=0)
    assert np.all(np.abs(fit.coef - beta) <= 3 * fit.coef_se)
    assert fit.coef_se.max() < 0.06
    points, u = np.linspace(-1.4, 1.4, 15), np.linspace(-2, 2, 9)
    np.testing.assert_allclose(fit.transform(points), np.sinh(points), atol=0.2)
    np.testing.assert_allclose(fit.error_cdf(u), error.cdf(u), atol=0.04)
    for tau in (0.2, 0.5, 0.9):
        truth = np.arcsinh(1.3 + error.ppf(tau))
        assert fit.predict([0, 1, 1], tau) == pytest.approx(truth, abs=0.1)


@quiet
@pytest.mark.parametrize("method", METHODS[1:])
def test_the_kernel_methods_recover_it_with_no_tuning(method):
    fit, logs = (
        transformation_model(*sample(4000), method=method, y0=1),
        np.r_[-1.5, -1, 1],
    )
    np.testing.assert_allclose(fit.transform(np.exp(logs)), logs, rtol=0.15)


HARD = {
    "weak, bounded x": (lambda r: r.random(2000) - 0.5, np.positive),
    "twelve values": (lambda r: (r.integers(12, size=2000) - 5.5) / 3, np.positive),
    "two clusters": (lambda r: r.normal(r.choice([-2, 2], 2000), 0.3), np.positive),
    "Cauchy x": (lambda r: r.standard_cauchy(2000), np.positive),
    "heaped y": (lambda r: r.normal(size=2000), lambda y: np.round(3 * y) / 3),
    "floor and top code": (lambda r: r.normal(size=2000), lambda y: y.clip(-1.1, 1.1)),
}


@quiet
@pytest.mark.parametrize("case", HARD)
def test_the_default_is_sound_on_hard_data(case):
    (draw, record), rng, estimates = HARD[case], np.random.default_rng(0), []
    for _ in range(8):
        x = draw(rng)
        fit = transformation_model(x, record(x + rng.normal(size=2000)), y0=0)
        assert np.all(np.diff(fit.transform(np.linspace(*fit.y_range, 500))) >= 0)
        assert np.all(np.diff(fit.transform(np.linspace(-1, 1, 50))) > 0)
        assert np.all(np.diff(fit.error_cdf(np.linspace(*fit.u_range, 500))) >= 0)
        estimates.append([*fit.transform([-1, 1]), fit.predict(0.4)])
    np.testing.assert_allclose(np.mean(estimates, axis=0), [-1, 1, 0.4], atol=0.15)


def test_an_exact_fit_is_recovered():
    fit = transformation_model(*sample(500, noise=0), y0=1, n_resamples=20)
    assert fit.coef[1] == pytest.approx(-0.7, abs=0.005)
    band = fit.predict_band([0.5, 1])
    assert [band.lower, band.upper] == pytest.approx([np.exp(-0.2)] * 2, abs=0.02)


def test_one_huge_outlier_changes_little():
    x, y = X.copy(), Y.copy()
    x[0, 0], y[1] = 1e13, 1e100
    with pytest.warns(MonoWarning, match="far-out x.*: 1\\."):
        fit = transformation_model(x, y)
    assert fit.coef == pytest.approx(FIT.coef, abs=0.05)
    assert fit.predict([0.5, 0]) == pytest.approx(FIT.predict([0.5, 0]), rel=0.1)


@pytest.mark.parametrize("change", [np.log, lambda y: y**30, lambda y: 1e3 + y])
def test_the_default_uses_only_the_order_of_y(change):
    nodes = np.array(FIT.to_dict()["transform"]["y"])
    changed = transformation_model(X, change(Y)).transform(change(nodes))
    np.testing.assert_allclose(changed, FIT.transform(nodes), atol=1e-9)


# Whole numbers, so that an offset of 1e13 loses nothing.
WHOLE_X, WHOLE_Y = np.round(X * [10, 1]), np.round(20 * np.log(Y))


def answer(method, x, y, **options):
    """Unit-free estimates and limits."""
    fit = transformation_model(x, y, method=method, n_resamples=20, rng=1, **options)
    x, y = (
        fit._estimate.setup.x + fit._estimate.setup.x_origin,
        fit._estimate.setup.y,
    )
    band = fit.predict_band(x[[100, 150, 200]], uniform=True)
    return (np.array(band[:3]) - fit.settings["y0"]) / np.ptp(y)


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_units_origin_order_container_and_workers_do_not_matter(method):
    x, y = WHOLE_X, WHOLE_Y
    expected, order = answer(method, x, y), np.random.default_rng(1).permutation(300)
    for changed in ((x + 1e13, y), (x * [1e13, 1e-7] - [0, 3e-7], 0.3 * y + 0.1)):
        np.testing.assert_allclose(answer(method, *changed), expected, atol=1e-6)
    np.testing.assert_allclose(answer(method, x, y + 1e13), expected, atol=1e-4)
    frame = pl.DataFrame({"a": x[:, 0].astype(int), "b": x[:, 1] > 0, "y": y})
    for same in (
        answer(method, x[order], y[order], workers=2),
        answer(method, x.tolist(), pd.Series(y, dtype="Int64")),
        answer(method, ["a", "b"], "y", data=frame),
        answer(method, np.r_[x, [[np.nan, 0]]], np.r_[y, 0], nan_policy="omit"),
    ):
        np.testing.assert_array_equal(same, expected)


def test_the_order_of_the_columns_only_sets_the_scale():
    x = np.column_stack([X[:, 0], np.random.default_rng(5).normal(size=300)])
    y = Y * np.exp(-2 * x[:, 1])
    one, other = transformation_model(x, y), transformation_model(x[:, ::-1], y)
    assert other.coef[0] == -1
    np.testing.assert_allclose(other.coef[::-1] * -one.coef[1], one.coef, rtol=1e-6)
    assert other.predict([0.2, 0.5]) == pytest.approx(one.predict([0.5, 0.2]), rel=1e-6)


def test_y0_only_shifts_the_transformation_and_the_error():
    moved, shift = transformation_model(X, Y, y0=2.0), FIT.transform(2.0)
    assert moved.transform(2.0) == pytest.approx(0, abs=1e-12)
    assert moved.transform(0.5) == pytest.approx(FIT.transform(0.5) - shift, abs=0.01)
    assert moved.error_cdf(-shift) == pytest.approx(FIT.error_cdf(0), abs=0.01)


def test_given_coefficients_are_scaled_and_carry_no_error():
    frame = pd.DataFrame(X, columns=["a", "b"])
    for coef in ([2, -1.4], pd.Series({"b": -0.7, "a": 1.0}), {"b": -0.7, "a": 1}):
        fit = transformation_model(frame, Y, coef=coef)
        assert (fit.coef.tolist(), fit.coef_se.tolist()) == ([1, -0.7], [0, 0])
    alone = transformation_model(X @ [1, -0.7], Y)
    assert fit.transform(2.0) == pytest.approx(alone.transform(2.0))
    assert transformation_model(-X[:, 0], Y).coef.tolist() == [-1]


def test_nothing_is_extrapolated_in_silence():
    with pytest.warns(
        MonoWarning, match="Λ is identified only for y from.* 1 of 2 points"
    ):
        assert FIT.transform([1, 1e6])[1] == FIT.transform(FIT.y_range[1])
    with pytest.warns(MonoWarning, match="F is identified only for u from"):
        assert FIT.error_cdf(1e6) == FIT.error_cdf(FIT.u_range[1])
    with (
        pytest.warns(MonoWarning, match="outside the range of the data"),
        pytest.warns(MonoWarning, match="quantile is identified only"),
    ):
        band = FIT.predict_band([50, 0])
    assert (band.estimate, band.upper) == (pytest.approx(FIT.y_range[1]), np.inf)
    narrow = transformation_model(*sample(2000, noise=3), y_range=(0.8, 1.6))
    with pytest.warns(MonoWarning, match="0.999 quantile is not identified"):
        narrow.predict([-narrow.u_range[1], 0], 0.999)
