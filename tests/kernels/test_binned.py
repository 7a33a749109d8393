"""The general test's loops against plain NumPy."""

import numpy as np
import pytest

from mono_cy import _binned


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("count", [0, 1, 2, 3, 4, 7, 8, 63, 64, 65, 2047])
def test_locate_counts_the_starts_at_or_below(rng, count):
    starts = np.sort(rng.normal(size=count).round(2))
    beside = [np.nextafter(starts, side) for side in (-np.inf, np.inf)]
    values = np.concatenate([starts, *beside, [-1e300, -0.0, 1e300]])
    values.flags.writeable = starts.flags.writeable = False
    expected = np.searchsorted(starts, values, side="right")
    assert np.array_equal(_binned.locate(values, starts), expected)
    assert _binned.locate(values[:0], starts).shape == (0,)


@pytest.mark.parametrize("width", [1, 3, 20])
def test_response_sums_add_each_rows_line_to_its_place(rng, width):
    place, cell = rng.integers(5, size=(2, 50))
    (w, y), (base, slope) = rng.random((2, 50)), rng.normal(size=(2, 5, width))
    expected = np.zeros((7, width))
    np.add.at(expected, place, w[:, None] * (base[cell] + slope[cell] * y[:, None]))
    found = _binned.response_sums(place, 7, w, cell, base, slope, y)
    np.testing.assert_allclose(found, expected, atol=1e-13)
    with pytest.raises(ValueError, match="do not fit"):
        _binned.response_sums(place, 7, w[1:], cell, base, slope, y)


def test_demean_takes_out_each_runs_weighted_mean(rng):
    values, w, starts = (
        rng.normal(size=(20, 3)),
        rng.random(20),
        np.array([0, 1, 8, 20]),
    )
    runs = zip(np.split(values, [1, 8]), np.split(w, [1, 8]), strict=True)
    expected = np.vstack([v - np.average(v, 0, own) for v, own in runs])
    np.testing.assert_allclose(_binned.demean(values, w, starts), expected, atol=1e-13)
    with pytest.raises(ValueError, match="do not fit"):
        _binned.demean(values, w, starts[:-1])


@pytest.mark.parametrize("count", [1, 7, 31, 32, 33, 200])
def test_suprema_use_each_row_of_noise_with_both_signs(rng, count):
    noise, shifts = (rng.standard_normal((k, count), np.float32) for k in (5, 2))
    both = np.stack([noise, -noise], axis=1).reshape(10, count)
    expected = np.column_stack([(shifts[0] - both).max(1), (shifts[1] + both).max(1)])
    assert np.array_equal(_binned.suprema(noise, shifts), expected)
    with pytest.raises(ValueError, match="do not fit"):
        _binned.suprema(noise, shifts[:1])
