"""The local linear quantile estimator as a function of x."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mono.core._errors import InputError, warn
from mono.core._scales import Scale, point_text
from mono.core._types import Floats, Mask
from mono.quantile._kernels import Kernel
from mono_cy import _local_linear

_ROWS_PER_COEFFICIENT = 5
_MARGIN = 1.25  # so that the farthest row needed has a weight worth having


@dataclass(frozen=True)
class LocalLinear:
    """Fits a line in each window. With `widen`, a window grows to hold enough rows."""

    x: Floats  # sorted rows
    y: Floats
    tau: float
    kernel: Kernel
    widths: Floats
    widen: bool
    scales: tuple[Scale, ...]

    def __call__(self, points: Floats) -> Floats:
        """Evaluate at (m, d) points."""
        factors = self._widening(points) if self.widen else np.ones(len(points))
        widths = np.outer(factors, self.widths * self.kernel.support)
        try:
            fitted, identified = self._fit(points, widths)
        except ArithmeticError:
            raise InputError(
                "the columns of x are too nearly collinear for a local fit; drop one."
            ) from None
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
        return fitted

    def _fit(self, points: Floats, widths: Floats) -> tuple[Floats, Mask]:
        """The fitted values, NaN for an empty window, and whether they are identified."""
        # Neighbouring points share most of a basis, so visit them in order.
        order = np.lexsort(points.T[::-1])
        points, widths = points[order], widths[order]
        columns = np.ascontiguousarray(self.x.T)
        spans = np.column_stack(
            [
                columns[0].searchsorted(points[:, 0] - widths[:, 0], side="left"),
                columns[0].searchsorted(points[:, 0] + widths[:, 0], side="right"),
            ]
        )
        # An offset in y would blur the solver's test for a zero residual.
        centre = np.median(self.y)
        fitted, identified = _local_linear.quantiles(
            columns, self.y - centre, points, widths, spans, self.tau, self.kernel.power
        )
        back = np.argsort(order)
        return fitted[back] + centre, identified[back]

    def _widening(self, points: Floats) -> Floats:
        n, d = self.x.shape
        rows, distinct = self._trees
        scaled = (points - self.x[0]) / self.widths
        # An extreme quantile needs more rows before any lie beyond it.
        needed = max(_ROWS_PER_COEFFICIENT * (d + 1), 1 / min(self.tau, 1 - self.tau))
        reach = np.maximum(
            rows.query(scaled, k=[min(n, round(needed))], p=np.inf)[0],
            distinct.query(scaled, k=[min(distinct.n, d + 1)], p=np.inf)[0],
        )
        return np.maximum(1.0, _MARGIN * reach[:, 0] / self.kernel.window)

    @cached_property
    def _trees(self) -> tuple[Any, Any]:
        from scipy.spatial import KDTree

        scaled = (self.x - self.x[0]) / self.widths
        differs = np.r_[True, np.any(scaled[1:] != scaled[:-1], axis=1)]
        rows = KDTree(scaled)
        return rows, rows if differs.all() else KDTree(scaled[differs])
