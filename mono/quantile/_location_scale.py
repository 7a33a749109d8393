"""The model Y = q(X) + s(X) e, fitted as printed or by the unit-free default."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._options import as_numbers
from mono.core._ranks import mid_ranks
from mono.core._types import Floats
from mono.quantile._noncrossing import NoncrossingSmoother
from mono.quantile._pilot import Pilots, choose_basis, log_sizes
from mono.quantile._sizes import typical_size

MIN_ROWS, MAX_ROWS = 10, 100_000
# With more distinct x than the first, the smoother is evaluated at the second number.
_EXACT_NODES, _GRID_NODES = 512, 256
_POINTS_AT_ONCE = 256
_FARTHEST_Y = 1e9  # median deviations


@dataclass(frozen=True)
class QuantileAndScale:
    """q and s at the rows, for each of several samples."""

    quantile: Floats
    scale: Floats


class LocationScaleEstimator:
    """The estimators as printed. Rows are sorted by x; samples of y come as rows.

    Everything works on `axis`, which here is x, and on y less `origin` over `unit`.
    """

    smallest_scale = 1e-6  # of the median scale
    noiseless = False
    pilot_size = 0  # the number of the pilots' coefficients

    def __init__(self, x: Floats, y: Floats, bandwidth: Floats, rule: str) -> None:
        self.x, self.axis, self.rule = x, x, rule
        self.origin, self.unit = np.median(y), typical_size(y - np.median(y))
        self.y = (y - self.origin) / self.unit
        self.h, self.d, self.b = bandwidth / [1, self.unit, 1]

    @property
    def bandwidth(self) -> tuple[float, float, float]:
        """(h, d, b), with h on the axis and d in the units of y."""
        return float(self.h), float(self.d * self.unit), float(self.b)

    @cached_property
    def knots(self) -> tuple[Floats, Any, Any]:
        """The axis's distinct values, the first row of each, and each row's knot."""
        return np.unique(self.axis, return_index=True, return_inverse=True)

    def fit(self, y: Floats, tau: float, scaled: bool) -> QuantileAndScale:
        """Estimate q, and s if `scaled` (else it is one), at the rows."""
        trend, spread = self._pilots(y)
        level = (y - trend) / spread
        quantile = self._at_rows(self._smoother.quantile(level, tau))
        scale = np.ones_like(y)
        if scaled:
            at_nodes = self._floored(self._smoother.scale(level - quantile))
            scale = spread * self._at_rows(at_nodes)
        return QuantileAndScale(trend + spread * quantile, scale)

    def curve(
        self,
        points: Floats,
        tau: float,
        scale: bool = False,
        text: Callable[[float], str] = str,
    ) -> Floats:
        """The sample's q, or its s, exactly at any points and in the units of y."""
        knots = self.knots[0]
        after = np.clip(np.searchsorted(knots, self.on_axis(points)), 1, len(knots) - 1)
        gaps = np.abs(knots[[after - 1, after]] - self.on_axis(points)).min(axis=0)
        if np.any(gaps > 5 * self.h):
            raise InputError(
                f"no data lie within five bandwidths of x = {text(points[gaps.argmax()])}; "
                "widen h, or pass bandwidth=None."
            )
        trend, spread = self.pilots_at(self.x)
        level = (self.y[None] - trend) / spread
        if scale:
            level = level - self._at_rows(self._smoother.quantile(level, tau))
        values = self.smoothed(level, points, None if scale else tau, self.d)
        trend, spread = self.pilots_at(points)
        if scale:
            floor = self.smallest_scale * np.median(self._smoother.scale(level))
            return self.unit * spread * np.maximum(values, max(floor, 0.0))
        return self.origin + self.unit * (trend + spread * values)

    def smoothed(
        self, level: Floats, points: Floats, tau: float | None, d: float
    ) -> Floats:
        """One sample's quantile at the points; without a tau, its median size."""
        places, back = np.unique(self.on_axis(points), return_inverse=True)
        values = np.empty(len(places))
        for start in range(0, len(places), _POINTS_AT_ONCE):
            chunk = slice(start, start + _POINTS_AT_ONCE)
            smoother = NoncrossingSmoother(self.axis, places[chunk], self.h, d, self.b)
            values[chunk] = (
                smoother.scale(level) if tau is None else smoother.quantile(level, tau)
            )
        return values[back]

    def on_axis(self, points: Floats) -> Floats:
        """Where values of x lie on the axis."""
        return points

    def pilots_at(self, points: Floats) -> tuple[Floats | float, Floats | float]:
        """The sample's own trend and relative spread, taken out before smoothing."""
        return 0.0, 1.0

    def _pilots(self, y: Floats) -> tuple[Floats | float, Floats | float]:
        return 0.0, 1.0

    def _floored(self, scale: Floats) -> Floats:
        floor = self.smallest_scale * np.median(scale, axis=1, keepdims=True)
        return np.maximum(scale, np.maximum(floor, 1e-12))

    @cached_property
    def _nodes(self) -> Floats:
        knots = self.knots[0]
        if len(knots) <= _EXACT_NODES:
            return knots
        # Half follow the data and half the axis, so that no stretch of either is bare.
        share = np.linspace(0, 1, len(knots)) + (knots - knots[0]) / np.ptp(knots)
        return np.interp(np.linspace(0, 2, _GRID_NODES), share, knots)

    @cached_property
    def _smoother(self) -> NoncrossingSmoother:
        return NoncrossingSmoother(self.axis, self._nodes, self.h, self.d, self.b)

    def _at_rows(self, at_nodes: Floats) -> Floats:
        if len(self._nodes) == len(self.knots[0]):
            return at_nodes[:, self.knots[2]]
        return np.array([np.interp(self.axis, self._nodes, row) for row in at_nodes])


class UnitFreeEstimator(LocationScaleEstimator):
    """The default: the same smoother on the ranks of x, after pilot fits are taken out.

    The pilots' bases are chosen once, and their coefficients refitted to each sample.
    """

    smallest_scale = 0.2

    def __init__(self, x: Floats, y: Floats, scaled: bool) -> None:
        n = len(y)
        widths = np.array([(16 * n) ** (-1 / 7), 1.0, 0.04 * n ** (-2 / 7)])
        super().__init__(x, y, widths, "unit-free")
        self._values, self._ranks, code = mid_ranks(x)
        self.axis = self._ranks[code]

        columns = self.axis, self._linear(x)
        self._bases = [choose_basis(*columns, self.y, location=True)]
        self._designs = [self._bases[0](*columns)]
        if scaled:
            sizes = log_sizes(self.y - self._pilots(self.y[None])[0])[0]
            self._bases.append(choose_basis(*columns, sizes, location=False))
            self._designs.append(self._bases[1](*columns))
        self.pilot_size = sum(map(len, self._bases))
        self._own_pilots = Pilots.fit(self._designs, self.y[None])
        trend, spread = self._own_pilots(self._designs)
        self.noiseless = bool(np.mean(np.abs(self.y - trend)) < 1e-9)
        typical = typical_size((self.y - trend) / spread)
        # About 1.6 standard deviations at n = 200: the paper's d would bias outer quantiles.
        self.d = 5 * n ** (-1 / 7) * max(typical, 1e-12)

    def on_axis(self, points: Floats) -> Floats:
        """The rank of each value of x."""
        return np.interp(points, self._values, self._ranks)

    def _linear(self, x: Floats) -> Floats:
        return (x - self.x[len(self.x) // 2]) / np.ptp(self.x)

    def _pilots(self, y: Floats) -> tuple[Floats, Floats]:
        return Pilots.fit(self._designs, y)(self._designs)

    def pilots_at(self, points: Floats) -> tuple[Floats, Floats]:
        """The sample's own trend and relative spread."""
        columns = self.on_axis(points), self._linear(points)
        trend, spread = self._own_pilots([basis(*columns) for basis in self._bases])
        return trend[0], spread[0]


def make_estimator(
    x: Floats, y: Floats, bandwidth: Any, scaled: bool
) -> LocationScaleEstimator:
    """Check `bandwidth`, and set up the estimators that it names."""
    if len(y) > MAX_ROWS:
        raise InputError(
            f"x and y have {len(y):,} rows; the limit of this method is {MAX_ROWS:,}. "
            "Use a subsample."
        )
    y = _within_reach(y)
    if bandwidth is None:
        return UnitFreeEstimator(x, y, scaled)
    if isinstance(bandwidth, str) and bandwidth == "paper":
        variance, n = _rice_variance(x, y), len(y)
        h = (variance / n) ** (1 / 7)
        widths = np.array([h, 2 * h, variance * n ** (-2 / 7)])
    else:
        expected = "None, 'paper', or three positive numbers (h, d, b)"
        widths = as_numbers("bandwidth", bandwidth, expected)
        if widths.shape != (3,) or not np.all((widths > 0) & (widths < np.inf)):
            raise InputError(f"bandwidth must be {expected}; got {bandwidth!r}.")
    if np.median(np.diff(np.unique(x))) > 4 * widths[0]:
        raise InputError(
            f"the bandwidth h = {widths[0]:.3g} is so far below the spacing of x that "
            "windows hold no neighbours. The paper's rule assumes x in [0, 1]; rescale "
            "x, widen h, or pass bandwidth=None."
        )
    return LocationScaleEstimator(
        x, y, widths, "paper" if isinstance(bandwidth, str) else "given"
    )


def _within_reach(y: Floats) -> Floats:
    """Pull in values, such as a code of 1e37, beside which the rest look like rounding."""
    centre = np.median(y)
    deviation = np.median(np.abs(y - centre))
    if deviation <= 1e-13 * abs(centre):  # mostly tied
        return y
    return np.clip(
        y, centre - _FARTHEST_Y * deviation, centre + _FARTHEST_Y * deviation
    )


def _rice_variance(x: Floats, y: Floats) -> float:
    """Half the mean squared step in y, averaged over the orders of tied x."""
    _, code, counts = np.unique(x, return_inverse=True, return_counts=True)
    means = np.bincount(code, y) / counts
    squares = np.bincount(code, (y - means[code]) ** 2)
    spreads = squares / counts
    between = np.diff(means) ** 2 + spreads[1:] + spreads[:-1]
    return float((2 * squares.sum() + between.sum()) / (2 * (len(y) - 1)))
