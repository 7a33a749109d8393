"""Top- and bottom-coding: the limits of y, and the rows at which the model is seen."""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Mask
from mono.quantile._ties import Ties

# The scale needs both quartiles uncoded, and the curve its own quantile, with a margin.
_MOST_CODED, _MOST_OF_TAIL = 0.25, 0.75
_FEWEST_KEPT, _LEAST_SHARE_KEPT = 20, 1 / 3


@dataclass(frozen=True)
class Coding:
    """Of a y at or beyond a limit, nothing more is known. An open end is infinite."""

    limits: Floats  # the lower and the upper
    kept: Mask  # the sorted rows at whose x little enough is coded

    @classmethod
    def find(cls, x: Floats, ties: Ties, tau: float) -> "Coding | None":
        """None without coding, or if it leaves too little to test. `x` is sorted."""
        bottom, top = ties.coded_ends
        if not (bottom or top) or ties.large_heap(without_coded=True):
            return None
        limits, kept = np.array([-np.inf, np.inf]), np.ones(len(x), dtype=bool)
        for end, inward, coded, tail in ((0, 1, bottom, tau), (-1, -1, top, 1 - tau)):
            if coded:
                # The code itself may be a stand-in, such as the mean of what it hides.
                last = end + inward
                limits[end] = ties.values[last] - inward * ties.widths[last] / 2
                share = _local_share(x, ties.values[ties.code] == ties.values[end])
                kept &= share <= min(_MOST_CODED, _MOST_OF_TAIL * tail)
        enough = kept.sum() >= max(_FEWEST_KEPT, _LEAST_SHARE_KEPT * len(x))
        return cls(limits, kept) if enough and np.ptp(x[kept]) > 0 else None


def error_law(residuals: Floats, below: Mask, above: Mask) -> tuple[Floats, Floats]:
    """Values and their chances, when some residuals are only known to be further out.

    This is the estimate of Kaplan and Meier (1958) in each tail.
    """
    values, chances = residuals.copy(), np.ones(len(residuals))
    for sign, coded in ((-1, below), (1, above)):
        # The fit puts several residuals at 0 or ±1, and rounding must not order them.
        order = np.lexsort((coded, sign * residuals.round(9)))
        # A coded row hands its weight on, in equal parts, to the rows beyond it.
        beyond = np.arange(len(order))[::-1]
        handed = coded[order] & (beyond > 0)
        chances[order] *= np.cumprod(1 + handed / np.maximum(beyond, 1)) * ~handed
        if coded[order[-1]]:
            values[order[-1]] = sign * np.inf
    return values, chances / chances.sum()


def _local_share(x: Floats, coded: Mask) -> Floats:
    """The share of coded rows near each row, smoothed over the ranks of x."""
    from scipy.ndimage import gaussian_filter1d

    _, knot, counts = np.unique(x, return_inverse=True, return_counts=True)

    def by_knot(values: Floats) -> Floats:
        return (np.bincount(knot, values) / counts)[knot]

    width = len(x) ** (2 / 3) / 4
    return by_knot(gaussian_filter1d(by_knot(coded.astype(float)), width))
