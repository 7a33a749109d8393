"""The compiled statistic against the printed sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mono import stochastic_monotonicity_test as run
from tests.reference import lee_linton_whang as printed

pytestmark = pytest.mark.filterwarnings("ignore::mono.MonoWarning")


def sample(seed, n=40, d=1, ties=""):
    rng = np.random.default_rng(seed)
    x, y = rng.random((n, d)), rng.normal(size=n)
    return (x.round(1) if "x" in ties else x), (y.round() if "y" in ties else y)


@pytest.mark.parametrize("ties", ["", "x", "y", "xy"])
@pytest.mark.parametrize("scale", ["sample", "plugin"])
@pytest.mark.parametrize("kernel", ["epanechnikov", "biweight"])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_process_equals_the_printed_sums(d, kernel, scale, ties):
    x, y = sample(d, d=d, ties=ties)
    h = np.array([0.33, 0.61, 0.72][:d]) * (1 if d == 1 else 1.3)
    grid = np.random.default_rng(0).uniform(0.1, 0.9, (11, d))
    result = run(
        x, y, bandwidth=h, grid=grid, kernel=kernel, scale=scale, method="gumbel"
    )
    centres, levels, values = result.process()
    expected = printed.process(x, y, centres, h, kernel, scale)
    np.testing.assert_array_equal(levels, np.unique(y))
    np.testing.assert_allclose(values, expected, atol=1e-10, rtol=0)
    assert result.statistic == pytest.approx(np.nanmax(expected), abs=1e-10)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 4)), min_size=4, max_size=20),
    st.sampled_from([1.5, 2.0, 3.3, 20.0]),
)
def test_small_heavily_tied_samples_equal_the_printed_sums(rows, h):
    x, y = np.array([*rows, (0, 1), (1, 0), (1, 1), (0, 0)], dtype=float).T
    grid = np.arange(0, 12.5, 0.5)
    expected = printed.statistic(x, y, grid, h)
    ours = run(x, y, bandwidth=h, grid=grid, method="refined").statistic
    assert ours == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("ties", ["", "xy"])
@pytest.mark.parametrize(
    ("n", "d", "bandwidths", "steps"),
    [(30, 1, (0.5,), 8), (110, 1, (0.5, 0.25, 0.125), 8), (100, 2, (0.5, 0.25), 4)],
)
def test_the_default_is_the_largest_over_scales_on_ranks(n, d, bandwidths, steps, ties):
    x, y = sample(5, n, d, ties)
    result = run(x, y, n_resamples=1)
    assert result.settings["rank_bandwidths"] == bandwidths
    expected = printed.rank_statistic(x, y, bandwidths, steps)
    assert result.statistic == pytest.approx(expected, abs=1e-10)


def test_the_default_has_six_scales_at_most():
    result = run(*sample(0, n=5000), n_resamples=1)
    assert result.settings["rank_bandwidths"] == tuple(2.0 ** -np.arange(1, 7))


@pytest.mark.parametrize("y_range", [(-0.5, 0.4), (0.9, np.inf), (-np.inf, -1)])
@pytest.mark.parametrize("ties", ["", "y"])
def test_y_range_keeps_the_observed_levels_inside_it(y_range, ties):
    x, y = sample(2, ties=ties)
    y = y + 3 * (x[:, 0] - 0.5)
    grid, levels = np.linspace(0, 1, 9), y[(y >= y_range[0]) & (y <= y_range[1])]
    result = run(x, y, bandwidth=0.4, grid=grid, y_range=y_range, n_resamples=1)
    expected = printed.statistic(x, y, grid, 0.4, levels=levels)
    assert result.statistic == pytest.approx(expected, abs=1e-10)
    assert result.location["y"] in levels


def test_with_a_bandwidth_x_range_bounds_the_centres_only():
    x, y = sample(3)
    result = run(x, y, bandwidth=0.3, x_range=(0.4, 0.7), grid=7, method="refined")
    expected = printed.statistic(x, y, np.linspace(0.4, 0.7, 7), 0.3)
    assert result.statistic == pytest.approx(expected, abs=1e-10)
    assert result.settings["span"] == pytest.approx(1.0)


def test_on_ranks_x_range_drops_the_other_rows():
    x, y = sample(3, n=200)
    inside = x[:, 0] <= 0.6
    result = run(x, y, x_range=(-np.inf, 0.6), rng=1)
    alone = run(x[inside], y[inside], rng=1)
    assert (result.statistic, result.pvalue) == (alone.statistic, alone.pvalue)
    assert result.n == inside.sum()
    assert result.notes == (
        f"Rows dropped for lying outside x_range: {(~inside).sum()}.",
    )


def test_a_decreasing_covariate_is_a_mirrored_one():
    x, y = sample(4, d=2, ties="y")
    grid, mirror = np.random.default_rng(1).random((10, 2)), np.array([1, -1])
    directions = ["increasing", "decreasing"]
    result = run(x, y, direction=directions, bandwidth=0.7, grid=grid, n_resamples=1)
    expected = printed.statistic(x * mirror, y, grid * mirror, 0.7)
    assert result.statistic == pytest.approx(expected, abs=1e-10)
    assert list(result.location["x"]) in grid.tolist()


def test_groups_give_the_largest_of_their_statistics_and_add_their_spans():
    x, y = sample(6, n=70)
    by, grid = np.arange(70) % 2, np.linspace(0, 1, 9)
    options = {"bandwidth": 0.5, "grid": grid, "x_range": (0, 1), "method": "refined"}
    result = run(x, y, by=by, **options)
    each = [printed.statistic(x[by == g], y[by == g], grid, 0.5) for g in (0, 1)]
    assert result.statistic == pytest.approx(max(each), abs=1e-10)
    assert result.location["group"] == f"by = {np.argmax(each)}"
    assert result.settings["span"] == pytest.approx(4.0)


def test_the_location_is_where_the_printed_process_peaks():
    x, y = sample(7)
    grid = np.linspace(0, 1, 21)
    where = run(x, y, bandwidth=0.3, grid=grid, n_resamples=1).location
    peak = printed.statistic(x, y, [where["x"]], 0.3, levels=[where["y"]])
    assert peak == pytest.approx(printed.statistic(x, y, grid, 0.3), abs=1e-10)
    inside = x[np.abs(x - where["x"]) < 0.3]
    assert where["window"] == (inside.min(), inside.max())


def test_a_monotone_outcome_never_gives_more_than_its_own_noise_would():
    """The inequality behind the permutation test's level under the whole null."""
    for seed in range(40):
        x, noise = sample(seed, n=80, ties="x" * (seed % 2))
        y = np.floor(noise + np.where(x[:, 0] > 0.6, 2, x[:, 0] / 4))
        bound = run(x, noise, n_resamples=1).statistic
        assert run(x, y, n_resamples=1).statistic <= bound + 1e-12
