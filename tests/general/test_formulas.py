"""Each step against its formula on the rows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats

import mono
from mono.general import _controls
from mono.general._absorb import FixedEffects, Projection
from mono.general._bins import Bins
from mono.general._cells import CellTable, plain_means
from mono.general._contrasts import normal_score
from mono.general._controls import BinRegression, adjusted_means, regression_on
from mono.general._group import Group
from mono.general._options import Hypothesis
from mono.general._quantile import QuantileTable, _distance, quantile_contrasts
from mono.general._responses import Responses
from mono.general._steps import examine
from mono.general._windows import Windows, _centres_and_widths
from tests.reference import general as reference

N = 240
RNG = np.random.default_rng(0)
X, Z1, Z2, NOISE = RNG.normal(size=(4, N))
Z1 += X
W, ONES = RNG.uniform(0.2, 1, N), np.ones(N)
FIRM, YEAR, TRADE = (RNG.permutation(N) % count for count in (30, 6, 4))
Y = Z1 + RNG.normal(size=30)[FIRM] + YEAR / 3 + NOISE
BINS = Bins.cut(np.sort(X), 16)
BIN = BINS.locate(X)
WINDOWS = Windows.over(BINS, np.bincount(BIN, W), N)
A = WINDOWS.weights
NO_MISFIT = np.zeros((1, *A.shape))
KINDS = ["distribution", "mean", "second-order"]


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-10)


def responses_on_rows(kind, responses):
    """g(y) at each level, from its definition."""
    if kind == "distribution":
        rank = stats.norm.ppf((stats.rankdata(Y) - 0.5) / N)
        return [*(1.0 * (c < Y) for c in responses.levels), rank]
    return [
        (np.minimum(Y, c) - responses.origin) / responses.unit for c in responses.levels
    ]


def estimate_of(responses, w, cluster):
    table = CellTable.of(BIN, len(BINS), responses, w)
    return plain_means(table, BIN, w, cluster)


def regression_of(numeric, factors):
    projection = Projection(FixedEffects(factors, W), np.reshape(numeric, (-1, N)).T)
    return BinRegression(BIN, sparse.csr_array((N, 0)), projection, np.zeros(N))


@pytest.mark.parametrize("x", [X, X.round(1), np.maximum(X, 0), np.sign(X)])
def test_bins_hold_their_rows_and_never_split_ties(x):
    bins = Bins.cut(np.sort(x), 16)
    members = [np.sort(x[bins.locate(x) == j]) for j in range(len(bins))]
    assert 2 <= len(bins) <= 16
    assert bins.counts.tolist() == [len(m) for m in members]
    expected = [m[[0, (len(m) - 1) // 2, -1]] for m in members]
    assert np.array_equal(np.c_[bins.low, bins.middle, bins.high], expected)
    assert np.all(bins.high[:-1] < bins.low[1:])


@pytest.mark.parametrize("w", [ONES, W])
def test_each_contrast_is_a_kendall_double_sum(w):
    windows = Windows.over(BINS, np.bincount(BIN, w), N)
    expected = []
    for centre, width in np.hstack(_centres_and_widths(9)):
        height = reference.epanechnikov(BIN, centre, width)
        if np.sum(height > 1e-9) >= 0.47 * N**0.75:
            expected.append(reference.kendall(Y, BIN, height * w))
    assert len(expected) > 50
    assert_close(windows.weights @ reference.theta(Y, BIN, w)[0], expected)


def test_neighbouring_values_of_a_discrete_x_are_compared():
    bins = Bins.cut(np.repeat(np.arange(5.0), [200, 30, 30, 30, 200]), 64)
    weights = Windows.over(bins, 1.0 * bins.counts, 490).weights
    for step in np.diff(np.eye(5), axis=0):
        assert np.isclose(weights, step).all(axis=1).any()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("w", [None, W])
@pytest.mark.parametrize("cluster", [None, FIRM])
def test_means_and_sandwich_without_controls(kind, w, cluster):
    responses = Responses.of(kind, Y)
    estimate = estimate_of(responses, w, cluster)
    w, unit = ONES if w is None else w, np.arange(N) if cluster is None else cluster
    variances = estimate.covariance(A, A, NO_MISFIT)
    for level, g in enumerate(responses_on_rows(kind, responses)):
        assert_close(estimate.means[level], reference.theta(g, BIN, w)[0])
        covariance = reference.sandwich(reference.design(BIN), g, w, unit)
        assert_close(variances[level], np.diag(A @ covariance @ A.T))


@pytest.mark.parametrize("cluster", [None, FIRM])
def test_a_windows_sandwich_takes_the_residuals_of_its_own_line(cluster):
    responses = Responses.of("mean", Y)
    estimate, [g] = (
        estimate_of(responses, W, cluster),
        responses_on_rows("mean", responses),
    )
    units = reference.dummies(np.arange(N) if cluster is None else cluster)
    share = W / np.bincount(BIN, W)[BIN]
    expected = []
    for a, kernel in zip(
        A[:, BIN] * share, WINDOWS.kernel[:, BIN] * share, strict=True
    ):
        line = np.c_[ONES, np.sign(BIN[:, None] - BIN) @ kernel]
        residuals = reference.least_squares(line, g, kernel)[1]
        expected.append(np.sum((a * residuals @ units) ** 2))
    assert_close(estimate.covariance(A, A, WINDOWS.misfit(estimate.means))[0], expected)


CONTROLS = {
    "numbers": ((Z1, Z2), ()),
    "one factor": ((), (FIRM,)),
    "two factors": ((Z1,), (YEAR, FIRM)),
    "three factors": ((Z1, Z2), (YEAR, FIRM, TRADE)),
    "collinear numbers": ((Z1, Z2, Z1 - 2 * Z2, ONES), ()),
    "a number within a factor": ((Z1, FIRM**2.0), (FIRM,)),
    "nested and repeated factors": ((Z1,), (FIRM, FIRM // 5, YEAR, YEAR)),
    "factors in separate blocks": ((), (FIRM, YEAR + 6 * (FIRM < 15))),
}


@pytest.mark.parametrize("name", CONTROLS)
def test_theta_is_weighted_least_squares_on_dummies(name):
    theta, _, residuals = regression_of(*CONTROLS[name]).fit(np.c_[Y, Y > 0])
    for level, g in enumerate([Y, 1.0 * (Y > 0)]):
        expected = reference.theta(g, BIN, W, *CONTROLS[name])
        assert_close(theta[:, level], expected[0])
        assert_close(residuals[:, level], expected[1])


@pytest.mark.parametrize("name", ["numbers", "one factor", "three factors"])
def test_the_spline_is_in_the_controls_index(name):
    numeric, factors = CONTROLS[name]
    regression = regression_on(Group(X, Y, W, None, numeric, factors), BIN)
    hinges = reference.spline(Y, X, BIN, W, numeric, factors, knots=5)
    columns = (*numeric, *hinges, *reference.slopes(X, BIN, W))
    expected = reference.theta(Y, BIN, W, columns, factors)[0]
    assert_close(regression.fit(Y[:, None])[0][:, 0], expected)


@pytest.mark.parametrize(("factors", "spent"), [((FIRM,), 2), ((YEAR, FIRM), 7)])
def test_the_cluster_sandwich_with_controls(factors, spent, monkeypatch):
    monkeypatch.setattr(_controls, "_CHUNK", 100)
    responses = Responses.of("second-order", Y)
    estimate = adjusted_means(regression_of((Z1, Z2), factors), responses, FIRM)
    variances = estimate.covariance(A, A, NO_MISFIT)
    columns = reference.design(BIN, (Z1, Z2), factors)
    # Effects that lie within clusters cost no degrees of freedom.
    correction = (N - 30) / (N - 30 - spent)
    for level, g in enumerate(responses_on_rows("second-order", responses)):
        covariance = reference.sandwich(columns, g, W, FIRM)[:16, :16]
        assert_close(variances[level], correction * np.diag(A @ covariance @ A.T))


@pytest.mark.parametrize("of", [*KINDS, 0.5])
@pytest.mark.parametrize(
    "group",
    [
        Group(X, Y, None, None, (), ()),
        Group(X, Y, W, FIRM, (), ()),
        Group(X, Y, W, None, (Z1,), (YEAR,)),
    ],
)
def test_each_drawn_contrast_is_normal_with_its_emphasis_as_sd(of, group):
    evidence, null = examine(group, Hypothesis.from_options(of, "increasing"), N)
    emphasis, rng = evidence.contrasts.emphasis, np.random.default_rng(1)
    for level, window in rng.choice(np.argwhere(emphasis > 0), 2):
        draws = drawn(null, level, window, 2000) / emphasis[level, window]
        assert draws.std() == pytest.approx(1, abs=0.06)
        assert stats.kstest(draws, "norm").pvalue > 1e-4


def drawn(null, level, window, size):
    """One contrast alone, always from the same multipliers."""
    shifts = np.full_like(null.shifts, -np.inf)
    shifts[:, level, window] = 0
    alone = replace(null, shifts=shifts, floor=np.full(2, -np.inf))
    falls, rises = alone.suprema(np.random.default_rng(2), size).T
    assert np.array_equal(falls, -rises)
    return rises


@pytest.mark.parametrize("cluster", [None, FIRM])
def test_drawn_contrasts_are_correlated_as_the_sandwich_says(cluster):
    group = Group(X, Y, W, cluster, (), ())
    evidence, null = examine(group, Hypothesis("mean", "increasing"), N)
    columns = reference.design(evidence.bins.locate(X))
    covariance = reference.sandwich(
        columns, Y, W, np.arange(N) if cluster is None else FIRM
    )
    windows = [0, 1, 2, 12, 13]
    weights = evidence.windows.weights[windows]
    expected = weights @ covariance @ weights.T
    sd = np.sqrt(np.diag(expected))
    found = np.corrcoef([drawn(null, 0, window, 4000) for window in windows])
    np.testing.assert_allclose(found, expected / np.outer(sd, sd), atol=0.12)


@pytest.mark.parametrize("correlation", [-0.9, -0.3, 0.0, 0.5, 0.9])
@pytest.mark.parametrize("y", [Y[:60], Y[:60].round(), 1.0 * (Y[:60] > 0)])
def test_the_distance_is_the_least_over_q(y, correlation):
    rng, sd = np.random.default_rng(3), np.array([0.05, 0.08])
    at_most = y[:, None] <= np.r_[-np.inf, np.unique(y)]
    for tilt in (-1, 0.1, 0.3, 1, 3):
        halves = rng.random((2, 60)) * np.exp(np.outer([tilt, -tilt], y))
        halves /= halves.sum(axis=1, keepdims=True)
        lower, upper = ((halves @ at_most - 0.4) / sd[:, None])[:, None]
        found = _distance(lower, upper, np.array([[correlation]]))
        assert_close(
            found, reference.quantile_distance(y, *halves, 0.4, sd, correlation)
        )


@pytest.mark.parametrize("tau", [0.25, 0.5])
def test_a_quantiles_z_is_its_distance_plus_bahadurs_remainder(tau):
    y, windows = (Y - 2 * X**2).round(), Windows.over(BINS, 1.0 * BINS.counts, N)
    table = QuantileTable.of(tau, BIN, len(BINS), y, None)
    estimate = estimate_of(table.references(windows), None, None)
    z = quantile_contrasts(estimate, table, windows).z.sum(axis=0)
    assert z.min() < -2 < 2 < z.max()
    for found, a in zip(z, (windows.weights / BINS.counts)[:, BIN], strict=True):
        halves = np.maximum([-a, a], 0)
        sd = np.sqrt(tau * (1 - tau) * np.sum(halves**2, axis=1))
        fall = reference.quantile_distance(y, *halves, tau, sd, 0)
        rise = reference.quantile_distance(y, *halves[::-1], tau, sd[::-1], 0)
        remainder = 0.9 * (4 * tau * (1 - tau) / (a @ a)) ** -0.25
        assert_close(found, rise - fall + np.clip(rise - fall, -1, 1) * remainder)


@pytest.mark.parametrize("freedom", [3, 10, 1000])
def test_normal_scores_have_students_tails(freedom):
    z = np.linspace(-3.5, 3.5, 15)
    z = z[z != 0]  # where a relative error has no meaning
    t = stats.t.ppf(stats.norm.cdf(z), freedom)
    np.testing.assert_allclose(normal_score(t, freedom), z, rtol=0.1 / freedom)


@pytest.mark.parametrize("of", [*KINDS, 0.3])
def test_the_curve_is_each_wide_bins_weighted_estimate(of):
    result = mono.monotonicity_test(X, Y - 3 * X, of=of, sample_weight=W, rng=1)
    curve, y, level = result.curve, Y - 3 * X, result.location["y"]
    rows = (curve.x_low[:, None] <= X) & (curve.x_high[:, None] >= X)
    assert np.all(rows.sum(axis=0) == 1)
    if of == 0.3:
        expected = [
            np.quantile(y, of, weights=W * r, method="inverted_cdf") for r in rows
        ]
    else:
        g = (
            y
            if level is None
            else y > level
            if of == "distribution"
            else y.clip(max=level)
        )
        expected = rows @ (W * g) / (rows @ W)
    assert_close(curve.estimate, expected)
    assert np.all((curve.lower <= curve.estimate) & (curve.estimate <= curve.upper))


def test_the_curves_errors_are_those_of_a_mean():
    curve = mono.monotonicity_test(X, Y, of="mean", rng=1).curve
    ends = zip(curve.x_low, curve.x_high, strict=True)
    expected = [stats.sem(Y[(low <= X) & (high >= X)]) for low, high in ends]
    assert_close(curve.se, expected)
