import numpy as np
import pytest
from scipy import stats

import mono
from tests.unobservable.samples import sample

X, Y, Z, _ = sample(200)
FIT = mono.structural_function(X, Y, Z)
METHODS = [{"method": "asymptotic"}, {"n_resamples": 39, "rng": 1}]


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize(
    ("x", "a", "shape"),
    [(0.5, 0, ()), ([-1, 1], 0, (2,)), ([-1, 0, 1], [[0], [0.5]], (2, 3))],
)
def test_a_band_holds_the_estimate_and_the_interval(x, a, shape, options):
    band = FIT.band(x, a, **options)
    assert type(band) is mono.Band is mono.transformation.Band
    assert [np.shape(part) for part in band] == [shape] * 4
    assert all(isinstance(part, np.ndarray if shape else float) for part in band)
    np.testing.assert_array_equal(band.estimate, FIT(x, a))
    interval = FIT.interval(x, a, **options)
    assert type(interval) is tuple
    np.testing.assert_array_equal(interval, (band.lower, band.upper))


@pytest.mark.parametrize("level", [0.5, 0.9, 0.99])
def test_asymptotic_limits_are_normal(level):
    band = FIT.band([-1, 1], 0, level=level, method="asymptotic")
    expected = stats.norm.interval(level, band.estimate, band.se)
    np.testing.assert_allclose((band.lower, band.upper), expected, rtol=1e-12)


def test_the_bootstrap_standard_error_matches_the_width_of_its_limits():
    band = FIT.band([-1, 1], 0, level=0.8, rng=1)
    width = 2 * stats.norm.ppf(0.9) * band.se
    np.testing.assert_allclose(band.upper - band.lower, width, rtol=0.2)


@pytest.mark.parametrize("options", METHODS)
def test_a_band_follows_the_units_of_y(options):
    moved = mono.structural_function(X, 100 + 3 * Y, Z).band([-1, 1], 100, **options)
    band = FIT.band([-1, 1], 0, **options)
    np.testing.assert_allclose((np.array(moved[:3]) - 100) / 3, band[:3], atol=1e-6)
    np.testing.assert_allclose(moved.se / 3, band.se, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"level": 95}, "level"),
        ({"method": "normal"}, "method"),
        ({"n_resamples": 20}, "at least 39"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(mono.InputError, match=cause):
        FIT.band(0, 0, **options)
