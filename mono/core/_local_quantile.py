"""Local linear quantile regression in any number of covariates."""

import numpy as np

from mono.core._types import Floats, Mask
from mono_cy import _local_linear


def local_linear_quantiles(
    x: Floats, y: Floats, points: Floats, widths: Floats, tau: float, power: int
) -> tuple[Floats, Mask]:
    """Fit at each point, with x sorted by its first column and a width per point.

    Returns the fitted values, NaN where the window is empty, and whether the rows
    in the window identify them.
    """
    # Neighbouring points share most of a basis, so visit them in order.
    order = np.lexsort(points.T[::-1])
    points, widths = points[order], widths[order]
    spans = np.column_stack(
        [
            np.searchsorted(x[:, 0], points[:, 0] - widths[:, 0], side="left"),
            np.searchsorted(x[:, 0], points[:, 0] + widths[:, 0], side="right"),
        ]
    )
    # An offset in y would blur the solver's test for a zero residual.
    centre = np.median(y)
    fitted, identified = _local_linear.quantiles(
        x, y - centre, points, widths, spans, tau, power
    )
    back = np.argsort(order)
    return fitted[back] + centre, identified[back]
