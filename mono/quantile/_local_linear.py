"""The local linear quantile estimator as a function of x."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mono.core._errors import InputError, warn
from mono.core._scales import Scale, point_text
from mono.core._types import Floats, Indices, Mask
from mono.quantile._kernels import Kernel
from mono.quantile._sampling import WeightedRows
from mono_cy import _local_linear

_ROWS_PER_COEFFICIENT = 5
_MARGIN = 1.25  # so that the farthest row needed has a weight worth having


class Lines(NamedTuple):
    """The line fitted in each window."""

    coef: Floats  # on 1 and on (x - point) / width; NaN for an empty window
    identified: Mask  # whether the rows determine its height at the point
    rows: Indices  # how many the window holds


@dataclass(frozen=True)
class LocalLinear:
    """Fits a line in each window.

    With `default` widths, a window grows to hold enough rows, and a curve of one
    covariate stays within the range of y.
    """

    rows: WeightedRows
    tau: float
    kernel: Kernel
    widths: Floats
    default: bool
    scales: tuple[Scale, ...]

    def __call__(self, points: Floats) -> Floats:
        """Evaluate at (m, d) points."""
        lines = self.lines(points, self.bandwidths(points), self.tau)
        fitted, identified = lines.coef[:, 0].copy(), lines.identified
        if np.isnan(fitted).any():
            where = point_text(self.scales, points[np.isnan(fitted)][0])
            raise InputError(
                f"no data lie within the bandwidth of {where}; widen the bandwidth, "
                "or pass bandwidth=None for windows that widen where data are sparse."
            )
        if not identified.all():
            warn(
                f"At {np.sum(~identified):,} of {len(points):,} points the rows in the "
                "window do not determine a slope towards the point (too few distinct x, "
                "or collinear columns), so that slope was set to zero."
            )
        x, y = self.rows.x, self.rows.y
        if not self.default:
            self._caution_of_tails(lines.rows[identified], len(points))
        elif x.shape[1] == 1:
            # At an end of x, a line can pass a bound of y, such as zero.
            within = (points[:, 0] >= x[0, 0]) & (points[:, 0] <= x[-1, 0])
            fitted[within] = fitted[within].clip(y.min(), y.max())
        return fitted

    def bandwidths(self, points: Floats) -> Floats:
        """The bandwidths at each point, (m, d)."""
        if not self.default:
            return np.tile(self.widths, (len(points), 1))
        # An extreme quantile needs more rows before any lie beyond it.
        needed = max(_ROWS_PER_COEFFICIENT * (len(self.widths) + 1), 1 / self.tail)
        reach = np.maximum(*self.reaches(points, needed))
        return np.outer(np.maximum(1.0, reach), self.widths)

    def windows(self, points: Floats) -> Floats:
        """The half-widths within which rows count at each point, (m, d)."""
        return self.bandwidths(points) * self.kernel.window

    @property
    def tail(self) -> float:
        """The share of rows beyond the quantile."""
        return min(self.tau, 1 - self.tau)

    def reaches(self, points: Floats, needed: float, repeated: bool = True) -> Floats:
        """The multiples of `widths` whose windows hold that many rows, and a slope."""
        rows, distinct, once = self._trees
        scaled = (points - self.rows.x[0]) / self.widths
        searches = (rows if repeated else once, needed), (distinct, distinct.m + 1)
        distances = [
            tree.query(scaled, k=[round(min(tree.n, k))], p=np.inf)[0][:, 0]
            for tree, k in searches
        ]
        return _MARGIN * np.array(distances) / self.kernel.window

    def lines(self, points: Floats, bandwidths: Floats, tau: float | Floats) -> Lines:
        """Fit at each point, at one quantile or at one for each."""
        # Neighbouring points share most of a basis, so visit them in order.
        order = np.lexsort(points.T[::-1])
        points, widths = points[order], bandwidths[order] * self.kernel.support
        # An offset in y would blur the solver's test for a zero residual.
        centre = np.median(self.rows.y)
        try:
            coef, identified, rows = _local_linear.quantiles(
                np.ascontiguousarray(self.rows.x.T),
                self.rows.y - centre,
                points,
                widths,
                self.spans(points, widths),
                np.broadcast_to(tau, len(points))[order],
                self.kernel.power,
                self.rows.relative_weights,
            )
        except ArithmeticError:
            raise InputError(
                "the columns of x are too nearly collinear for a local fit; drop one."
            ) from None
        coef[:, 0] += centre
        back = np.argsort(order)
        return Lines(coef[back], identified[back], rows[back])

    def spans(self, points: Floats, widths: Floats) -> Indices:
        """For each point, a start and a stop between which its window's rows lie."""
        first = self.rows.x[:, 0]
        return np.column_stack(
            [
                first.searchsorted(points[:, 0] - widths[:, 0], side="left"),
                first.searchsorted(points[:, 0] + widths[:, 0], side="right"),
            ]
        )

    def _caution_of_tails(self, held: Indices, points: int) -> None:
        worth = self.rows.effective_size
        bare = np.sum(held * worth / len(self.rows.y) * self.tail < 1 - 1e-9)
        # If the whole sample is too small, the fit has said so.
        if bare and worth * self.tail >= 1 and self.tail < 0.5:
            warn(
                f"At {bare:,} of {points:,} points the window holds too few rows for any "
                "to lie beyond this quantile, so the curve is too near the median there. "
                "Widen the bandwidth."
            )

    @cached_property
    def _trees(self) -> tuple[Any, Any, Any]:
        """Of the rows as often as they count, the distinct x, and each row once."""
        from scipy.spatial import KDTree

        x = self.rows.x
        scaled = (x - x[0]) / self.widths
        differs = np.r_[True, np.any(scaled[1:] != scaled[:-1], axis=1)]
        rows = once = KDTree(scaled)
        if self.rows.counted:
            rows = KDTree((self.rows.repeated[0] - x[0]) / self.widths)
        return rows, once if differs.all() else KDTree(scaled[differs]), once
