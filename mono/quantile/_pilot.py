"""Rough spline fits of location and scale, taken out before the kernel smoothing.

A kernel estimate of F(y|x) is badly biased where the curve is steep against the noise,
as it is in the sparse tail of a skewed x. What a pilot leaves over is nearly level.
"""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats
from mono.quantile._sizes import typical_size, typical_sizes
from mono_cy import _simplex

_PIECES = (1, 2, 3, 4, 6, 9, 13, 20)
_ROWS_PER_COEFFICIENT = 8
_LARGEST_RESIDUAL = 10  # typical residuals


@dataclass(frozen=True)
class Basis:
    """A polynomial or a cubic spline, in x or in its rank, with knots at quantiles."""

    degree: int
    breaks: Floats
    on_ranks: bool

    @classmethod
    def of(
        cls, degree: int, pieces: int, on_ranks: bool, ranks: Floats, x: Floats
    ) -> "Basis":
        """Place the knots among sorted rows. Ties can leave fewer pieces."""
        rows = (np.linspace(0, 1, pieces + 1) * (len(x) - 1)).astype(int)
        return cls(degree, np.unique((ranks if on_ranks else x)[rows]), on_ranks)

    def __len__(self) -> int:
        return self.degree + len(self.breaks) - 1

    def __call__(self, ranks: Floats, x: Floats) -> Floats:
        """The design matrix; constant beyond the data."""
        from scipy.interpolate import BSpline

        values = np.clip(ranks if self.on_ranks else x, self.breaks[0], self.breaks[-1])
        places = np.arange(-self.degree, len(self.breaks) + self.degree)
        knots = self.breaks.take(places, mode="clip")
        return BSpline.construct_fast(knots, np.eye(len(self)), self.degree)(values)


@dataclass(frozen=True)
class Pilots:
    """Coefficients of the location, and of the log scale if it varies; a row a sample."""

    location: Floats
    log_scale: Floats | None = None
    typical_log_size: Floats | float = 0.0

    @classmethod
    def fit(cls, designs: list[Floats], y: Floats) -> "Pilots":
        """Fit on the location's design matrix, and on the scale's if there is one."""
        location = _simplex.solve_each(designs[0], np.ascontiguousarray(y), 0.5)
        if len(designs) == 1 or designs[1].shape[1] == 1:
            return cls(location)
        sizes = log_sizes(y - location @ designs[0].T)
        log_scale = _simplex.solve_each(designs[1], sizes, 0.5)
        return cls(location, log_scale, np.median(sizes, axis=1, keepdims=True))

    def __call__(self, designs: list[Floats]) -> tuple[Floats, Floats]:
        """The trend and the relative spread at the rows of `designs`."""
        trend = self.location @ designs[0].T
        if self.log_scale is None:
            return trend, np.ones(trend.shape)
        return trend, np.exp(self.log_scale @ designs[1].T - self.typical_log_size)


def choose_basis(ranks: Floats, x: Floats, y: Floats, location: bool) -> Basis:
    """The basis whose median regression has the lowest Schwarz criterion.

    A location may be smooth in x or in its rank; a log scale is taken in the rank.
    """
    n = len(y)
    most = min(len(np.unique(ranks)), max(2, n // _ROWS_PER_COEFFICIENT))
    shapes = [(0, 1), (1, 1), (2, 1), *((3, pieces) for pieces in _PIECES)]
    candidates = [
        Basis.of(degree, pieces, on_ranks, ranks, x)
        for on_ranks in ((False, True) if location else (True,))
        for degree, pieces in shapes
        if degree + pieces <= most
    ]
    designs = (basis(ranks, x) for basis in candidates)
    sizes = np.abs([y - design @ median_regression(design, y) for design in designs])
    # Capped, or one outlier would make every loss alike and the smallest basis win.
    # Floored, so that among exact fits only the penalty counts.
    floor = 1e-9 * typical_size(y - np.median(y)) + 1e-300
    cap = _LARGEST_RESIDUAL * max(typical_sizes(sizes).min(), floor)
    losses = np.maximum(np.minimum(sizes, cap).mean(axis=1), floor)
    penalties = np.array([len(basis) for basis in candidates]) * np.log(n) / (2 * n)
    criteria = np.log(losses) + penalties
    # Bases with the same span tie up to rounding, and the first is taken.
    return candidates[int(np.argmax(criteria <= criteria.min() + 1e-7))]


def median_regression(design: Floats, y: Floats) -> Floats:
    """The coefficients that minimise the absolute residuals."""
    return _simplex.solve(design, y, np.ones(len(y)), 0.5)[0]


def log_sizes(residuals: Floats) -> Floats:
    """Log absolute residuals by row, with the exact zeros of a median fit made finite."""
    floors = 1e-3 * typical_sizes(residuals)[:, None] + 1e-12
    return np.log(np.maximum(np.abs(residuals), floors))
