"""What a user of the transformation model sees."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from mono import InputError, MonoWarning, transformation_model

METHODS = ("rank", "horowitz", "average", "pooled")
quiet = pytest.mark.filterwarnings("ignore::mono.MonoWarning")


def sample(n, seed=0, noise=1.0):
    """A normal and a binary regressor, with the log as the transformation."""
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.normal(size=n), rng.random(n) < 0.4])
    return x, np.exp(x @ [1, -0.7] + noise * rng.normal(size=n))


X, Y = sample(300)
FIT = transformation_model(X, Y, n_resamples=99, rng=1)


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
        fit._estimate.design.x + fit._estimate.design.x_origin,
        fit._estimate.design.y,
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
    with pytest.warns(MonoWarning, match="quantile is identified only"):
        band = FIT.predict_band([50, 0])
    assert (band.estimate, band.upper) == (pytest.approx(FIT.y_range[1]), np.inf)
    narrow = transformation_model(*sample(2000, noise=3), y_range=(0.8, 1.6))
    with pytest.warns(MonoWarning, match="0.999 quantile is not identified"):
        narrow.predict([-narrow.u_range[1], 0], 0.999)


def test_bands_nest_and_are_zero_at_y0():
    y, x = [0.3, FIT.settings["y0"], 3], [[-1, 0], [0, 0], [1, 1]]
    for band, points in (
        (FIT.transform_band, y),
        (FIT.error_cdf_band, [-1, 0, 1]),
        (FIT.predict_band, x),
    ):
        bands = band(points, level=0.5), band(points), band(points, uniform=True)
        widths = np.array([(b.upper - b.lower)[::2] for b in bands])
        assert np.all(np.diff(widths, axis=0) > 0)
        assert np.all(
            (bands[0].lower <= bands[0].estimate)
            & (bands[0].estimate <= bands[0].upper)
        )
    assert FIT.transform_band(y[1], uniform=True) == pytest.approx(
        (0, 0, 0, 0), abs=1e-12
    )
    coef = FIT.coef_band(level=0.9)
    assert coef.upper - coef.estimate == pytest.approx(1.644854 * FIT.coef_se)


@quiet
@pytest.mark.parametrize(
    ("method", "bands"), [("rank", "bootstrap"), ("horowitz", "asymptotic")]
)
def test_standard_errors_match_the_spread_over_samples(method, bands):
    options = {"method": method, "y0": 1, "n_resamples": 60, "rng": 1}
    if method == "horowitz":
        options |= {"weight": "smooth", "y_range": (0.4, 2.5), "grid": 41}
        # The limit is a fair guide only once h_z is small beside the weight's support.
        options |= {"z_range": (-3.4, -1.0), "bandwidth": (0.2, 2.2)}
    # An origin far from the data makes F depend on the coefficients.
    fits = [
        transformation_model(x + np.array([0, 3]), y, **options)
        for x, y in (sample(2000, s) for s in range(60))
    ]
    for name, point in (("transform", 2.0), ("error_cdf", 2.1), ("predict", [0.3, 4])):
        spread = np.std([getattr(fit, name)(point) for fit in fits])
        errors = [
            getattr(fit, f"{name}_band")(point, method=bands).se for fit in fits[:7]
        ]
        assert np.median(errors) == pytest.approx(spread, rel=0.3), name


def test_later_use_of_a_generator_does_not_move_the_bands():
    rngs = np.random.default_rng(1), np.random.default_rng(1)
    fits = [transformation_model(X, Y, n_resamples=20, rng=rng) for rng in rngs]
    rngs[0].random()
    assert fits[0].transform_band(2.0) == fits[1].transform_band(2.0)
    unseeded = transformation_model(X, Y, n_resamples=20)
    again = transformation_model(X, Y, n_resamples=20, rng=unseeded.settings["seed"])
    assert unseeded.transform_band(2.0) == again.transform_band(2.0)


def test_box_cox_finds_the_power_and_rejects_the_wrong_ones():
    x, y = sample(1500)
    root = transformation_model(
        x, (np.log(y) + 6).clip(0.1) ** 2, n_resamples=99, rng=1
    )
    low, high = root.box_cox().interval
    assert 0.2 < low < 0.5 < high < 0.8
    assert root.box_cox(0).pvalue == root.box_cox(1).pvalue == 0.01
    assert min(root.box_cox(0.5).pvalue, root.box_cox().pvalue) > 0.05
    assert "is the logarithm" in repr(root.box_cox(0))
    bent = transformation_model(x, 5 + np.arcsinh(3 * np.log(y)), n_resamples=99, rng=1)
    assert bent.box_cox().pvalue == 0.01


NOISE = np.random.default_rng(9).normal(size=300)
FIVE = np.arange(300) % 5


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (NOISE, Y, {}, "barely predicts"),
        (X, Y, {"coef": [-1, 0.7]}, "barely predicts"),
        (np.c_[NOISE, X], Y, {}, "no clear effect"),
        (X[:, ::-1], Y, {}, "takes only 2 values"),
        (FIVE, FIVE + NOISE, {}, "fewer than 10 values"),
        (X, np.log(Y) + 100 * X[:, 1], {}, r"x\[1\] separates"),
        (X, np.round(np.log(Y)), {}, "share one value of y"),
        (*sample(300, noise=0.3), {"method": "horowitz"}, "near zero"),
        (*sample(300, noise=0.3), {"method": "horowitz"}, "decreases"),
        (
            *sample(300, noise=0.3),
            {"method": "average", "z_range": (-2, 2)},
            "near zero",
        ),
    ],
)
def test_an_unreliable_fit_says_so(x, y, options, message):
    with pytest.warns(MonoWarning) as caught:
        fit = transformation_model(x, y, **options)
    assert fit.notes == tuple(str(warning.message) for warning in caught)
    assert pd.Series(fit.notes).str.contains(message).any()


def test_a_sound_printed_fit_does_not_warn():
    fit = transformation_model(*sample(3000), method="horowitz", y_range=(0.3, 2))
    assert fit.notes == ()


KERNEL = {"method": "horowitz"}


@pytest.mark.parametrize(
    ("x", "y", "options", "message"),
    [
        (X[:19], Y[:19], {}, "at least 20"),
        (NOISE[:150].reshape(25, 6), Y[:25], {}, "5 rows for each column"),
        (np.c_[X, 1 - X[:, 1]], Y, {}, r"collinear: x\[2\]"),
        (X[:, 1], Y, {}, "takes 2 distinct value"),
        (np.c_[X[:, 0], X[:, 0]], Y, {"coef": [1, -1]}, "takes 1 distinct value"),
        (X * 1e145, Y, {}, "rescale x"),
        (X, Y > 1, {}, "binary or ordered"),
        (X, Y, {"method": "chen"}, "method must be one of"),
        *(
            (X, Y, {name: (1, 2)}, f"{name} does not apply")
            for name in ("bandwidth", "z_range", "weight")
        ),
        *(
            (X, Y, {"coef": coef}, "coef must be")
            for coef in (1, [0, 1], [1, np.inf], "ab")
        ),
        *((X, Y, {"y0": y0}, "y0 must be") for y0 in (-1, [1, 2], np.inf)),
        (X, Y, {"y0": 3, "y_range": (1, 2)}, "y0 must be"),
        *((X, Y, {"y_range": ends}, "y_range must") for ends in ((2, 1), (-2, -1), 1)),
        (X, Y, {"grid": 2}, "grid must be"),
        (X, Y, {"n_resamples": 5}, "n_resamples must be from 20"),
        *(
            (X, Y, KERNEL | {"bandwidth": h}, "bandwidth must be")
            for h in (1, (1, 0), "paper")
        ),
        (X, Y, KERNEL | {"bandwidth": (1e-6, 3)}, "step between nodes"),
        (X, Y, KERNEL | {"bandwidth": (1, 3), "y_range": (0, np.inf)}, "finite"),
        (X, Y, KERNEL | {"z_range": (50, 60)}, "no row within"),
        (X, Y, KERNEL | {"z_range": (0, np.inf)}, "finite"),
        (X, Y, KERNEL | {"weight": "flat"}, "weight must be"),
        (X[:, 0] * (NOISE > 1), Y, KERNEL, "no default z_range"),
        (np.arange(50_001), np.arange(50_001), {"method": "average"}, "at most 50,000"),
    ],
)
def test_wrong_input_names_its_cause(x, y, options, message):
    with pytest.raises(InputError, match=message):
        transformation_model(x, y, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIT.transform([1, np.nan]), "y must be a finite number"),
        (lambda: FIT.error_cdf("u"), "u must be a finite number"),
        (lambda: FIT.predict([1, 2, 3]), "2 column"),
        (lambda: FIT.predict([0, 0], 1), "tau must be"),
        (lambda: FIT.transform_band(1, level=95), "level must be"),
        (lambda: FIT.transform_band(1, uniform="yes"), "uniform must be"),
        (lambda: FIT.transform_band(1, method="asymptotic"), "weight='smooth'"),
        (lambda: FIT.transform_band(np.ones(300_000)), "a band takes"),
        (lambda: FIT.box_cox(4), "power must be"),
        (lambda: transformation_model(X, np.log(Y)).box_cox(), "need y positive"),
        (lambda: FIT.plot(curve="F"), "curve must be"),
    ],
)
def test_wrong_use_of_a_fit_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def awkward(rng):
    """A small sample with ties, gaps, spikes or no noise, where resamples degenerate."""
    n = rng.choice([20, 25, 60])
    normal = rng.normal(size=(5, n))
    kinds = [
        normal[0],
        normal[1].round(),
        normal[2] * (normal[3] > 0.5),
        normal[4] ** 9,
    ]
    x = np.column_stack([kinds[k] for k in rng.permutation(4)[: rng.integers(1, 4)]])
    y = x.sum(axis=1) + rng.choice([0, 1, 100]) * rng.normal(size=n)
    ys = [y, y.round(), np.maximum(y, np.quantile(y, 0.7)), y + 1e6 * (y > 0)]
    return x, ys[rng.integers(4)]


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_awkward_data_give_numbers_or_an_input_error(method):
    rng, fitted = np.random.default_rng(0), 0
    options = {} if method == "rank" else {"weight": "smooth"}
    sources = ["bootstrap", "asymptotic"][: 1 + (method in ("horowitz", "average"))]
    for x, y in (awkward(rng) for _ in range(25)):
        try:
            fit = transformation_model(
                x, y, method=method, n_resamples=20, rng=1, **options
            )
        except InputError:
            continue
        fitted += 1
        json.dumps(fit.to_dict(), allow_nan=False)
        for source in sources:
            for band in (
                fit.transform_band(y, uniform=True, method=source),
                fit.error_cdf_band(np.linspace(*fit.u_range, 5), method=source),
                fit.predict_band(x, 0.3, uniform=True, method=source),
            ):
                assert np.isfinite([band.estimate, band.se]).all()
                assert np.all(
                    (band.lower <= band.estimate) & (band.estimate <= band.upper)
                )
    assert fitted >= 15


def test_the_summary_the_dictionary_and_the_figure_use_the_columns_names():
    name = "<b>$ per $"
    frame = {"a": X[:, 0], "b": X[:, 1], name: Y}
    fit = transformation_model(["a", "b"], name, data=frame, n_resamples=20, rng=1)
    assert f"b: {fit.coef[1]:.4g} ({fit.coef_se[1]:.3g})" in repr(fit)
    assert "<b>" not in fit._repr_html_()
    stored = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert stored["settings"]["y"] == name
    assert stored["transform"]["value"] == pytest.approx(
        fit.transform(stored["transform"]["y"])
    )
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)

    ax = fit.plot()
    assert (ax.get_xlabel(), ax.xaxis.label.get_parse_math()) == (name, False)
    estimate, box_cox = ax.lines
    assert f"power {stored['box_cox_power']:.2f}" in box_cox.get_label()
    np.testing.assert_allclose(estimate.get_ydata(), stored["transform"]["value"])
    np.testing.assert_allclose(box_cox.get_ydata(), estimate.get_ydata(), atol=0.6)
    u, F = ax.figure.axes[1].lines[0].get_data()
    np.testing.assert_allclose(F[1:-1], fit.error_cdf(u[1:-1]))


def test_without_a_positive_y_the_figure_shows_a_line():
    ax = plt.subplots()[1]
    fit = transformation_model(X, np.log(Y), n_resamples=20)
    assert fit.plot(ax) is ax
    assert ax.lines[1].get_label() == "best straight line"
    assert fit.plot(curve="error_cdf").get_ylabel() == "F(u)"


def test_a_resample_of_a_kernel_fit_scores_y_afresh():
    """Beside y0 the error is that of a count of rows, which fixed scores would hide."""
    options = {"n_resamples": 99, "rng": 1, "y0": 1}
    pooled, rank = (
        transformation_model(X, Y, method=m, **options) for m in ("pooled", "rank")
    )
    assert pooled.transform_band(1.1).se == pytest.approx(
        rank.transform_band(1.1).se, rel=0.3
    )
