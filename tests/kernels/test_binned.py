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


@pytest.mark.parametrize("n", [0, 1, 50])
@pytest.mark.parametrize(("levels", "bins"), [(1, 1), (1, 8), (3, 7), (20, 65)])
def test_add_scores_adds_each_rows_outer_product_to_its_unit(rng, n, levels, bins):
    scores, unit = rng.normal(size=(6, levels, bins)), rng.integers(5, size=n)
    residuals, influence = rng.normal(size=(n, levels)), rng.normal(size=(n, bins))
    expected = scores.copy()
    np.add.at(expected, unit, residuals[:, :, None] * influence[:, None])
    _binned.add_scores(scores, unit, residuals, influence)
    assert np.array_equal(scores, expected)


@pytest.mark.parametrize(
    "shapes", [[(4, 2), (5, 3)], [(5, 1), (5, 3)], [(5, 2), (4, 3)], [(5, 2), (5, 4)]]
)
def test_add_scores_refuses_shapes_that_do_not_fit(shapes):
    with pytest.raises(ValueError, match="do not fit"):
        _binned.add_scores(np.zeros((1, 2, 3)), np.zeros(5, int), *map(np.ones, shapes))


@pytest.mark.parametrize("draws", [1, 15, 16, 17, 31, 32, 33, 131])
@pytest.mark.parametrize(("levels", "bins"), [(1, 2), (3, 13)])
def test_suprema_are_the_largest_shifted_contrasts(rng, draws, levels, bins):
    noise, scale = rng.normal(size=(levels, bins, draws)), rng.random((levels, 9))
    # Zeros at the ends, within, and throughout.
    weights = rng.normal(size=(9, bins)) * (rng.random((9, bins)) < 0.6)
    weights[4] = 0
    shifts = -rng.random((2, levels, 9))
    shifts[rng.random(shifts.shape) < 0.4] = -np.inf
    z = scale[..., None] * (weights @ noise)
    expected = np.max(shifts[..., None] + [-z, z], axis=(1, 2)).T
    found = _binned.suprema(noise, weights, scale, shifts)
    np.testing.assert_allclose(found, expected, atol=1e-13)


def test_suprema_of_no_contrasts_are_minus_infinity():
    shifts = np.full((2, 1, 3), -np.inf)
    found = _binned.suprema(
        np.ones((1, 2, 5)), np.ones((3, 2)), np.ones((1, 3)), shifts
    )
    assert np.array_equal(found, np.full((5, 2), -np.inf))


@pytest.mark.parametrize(
    ("argument", "axis"),
    [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1), (3, 0), (3, 2)],
)
def test_suprema_refuses_shapes_that_do_not_fit(argument, axis):
    shapes = [[2, 3, 5], [4, 3], [2, 4], [2, 2, 4]]
    shapes[argument][axis] += 1
    with pytest.raises(ValueError, match="do not fit"):
        _binned.suprema(*map(np.ones, shapes))
