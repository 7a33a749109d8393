"""The non-crossing quantile and scale estimators, at fixed points, for many samples."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from mono.core._types import Floats
from mono.quantile._local_cubic import factorise, local_cubic_weights
from mono_cy import _inversion, _rearrangement

_TILE = _inversion.TILE
_SMALLEST_H = 1e-12  # about seven standard deviations of G
_MOST_ENTRIES_KEPT = 2**18


class NoncrossingSmoother:
    """Samples of y come as rows."""

    def __init__(self, x: Floats, points: Floats, h: float, d: float, b: float) -> None:
        small = len(x) * len(points) <= _MOST_ENTRIES_KEPT
        self._weights = (
            _recent_weights(x.tobytes(), points.tobytes(), h)
            if small
            else _Weights(local_cubic_weights(x, points, h))
        )
        self._points, self._d, self._b = len(points), d, b

    def quantile(self, y: Floats, tau: float) -> Floats:
        """Invert the smoothed distribution function (2.3)."""
        centre, spread = _normal_law(np.sort(y, axis=1))
        y, d = (y - centre) / spread, self._d / spread[:, 0]
        integrals = _inversion.smooth_integrals(
            *self._weights.factors, y, d, tau, self._b
        )
        return centre + spread * _normal_quantile(integrals)

    def scale(self, residuals: Floats) -> Floats:
        """The conditional median of the absolute residuals, by (2.4) and (2.5)."""
        sizes = np.abs(residuals)
        order = np.argsort(sizes, axis=1)
        sizes = np.take_along_axis(sizes, order, axis=1)
        centre, spread = _normal_law(sizes)
        mass = np.diff(ndtr((sizes - centre) / spread), prepend=0.0, append=1.0)
        integrals = _inversion.step_integrals(self._weights.tiles, order, mass, self._b)
        return centre + spread * _normal_quantile(integrals[:, : self._points])


class _Weights:
    """The smoother's weights, which depend on x alone, as each kernel takes them."""

    def __init__(self, weights: Floats) -> None:
        self._weights = weights

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        return factorise(self._weights)

    @cached_property
    def tiles(self) -> Floats:
        padded = np.pad(self._weights, ((0, -len(self._weights) % _TILE), (0, 0)))
        by_tile = padded.reshape(-1, _TILE, padded.shape[1])
        return np.ascontiguousarray(by_tile.transpose(0, 2, 1))


@lru_cache(maxsize=1)
def _recent_weights(x: bytes, points: bytes, h: float) -> _Weights:
    """All untied samples of one size have the same ranks, and so the same weights."""
    return _Weights(local_cubic_weights(np.frombuffer(x), np.frombuffer(points), h))


def rearranged(knots: Floats, curves: Floats) -> Floats:
    """The increasing rearrangement of the broken lines through (knots, each row)."""
    curves = np.ascontiguousarray(curves)
    result = _rearrangement.rearrange(knots, curves, np.argsort(curves, axis=1))
    # Where a curve is above all before it and below all after it, it stays, exactly.
    stays = (np.maximum.accumulate(curves, axis=1) == curves) & (
        np.minimum.accumulate(curves[:, ::-1], axis=1)[:, ::-1] == curves
    )
    return np.where(stays, curves, result)


def _normal_law(ordered: Floats) -> tuple[Floats, Floats]:
    """G: the normal law with each sorted row's 5% and 95% quantiles."""
    last = ordered.shape[1] - 1
    # With 20 rows or fewer they would take in the extremes, and so any outlier.
    place = np.clip(np.array([0.05, 0.95]) * last, 1, last - 1)
    index = place.astype(int)
    before, after = ordered[:, index], ordered[:, index + 1]
    low, high = (before + (place - index) * (after - before)).T[:, :, None]
    spread = (high - low) / (2 * ndtri(0.95))
    whole = ordered[:, -1:] - ordered[:, :1]
    fallback = np.where(whole > 1e-12, whole / 4, 1e-12)
    return (low + high) / 2, np.where(spread > 1e-14 * whole + 1e-12, spread, fallback)


def _normal_quantile(integrals: Floats) -> Floats:
    return ndtri(np.clip(integrals, _SMALLEST_H, 1 - _SMALLEST_H))
