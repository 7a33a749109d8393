"""Slopes in x within the bins, for the regression on controls.

Without them, a control that moves with x would be credited with what the curve does
inside a wide bin, and its biased coefficient would tilt every other bin.
"""

import numpy as np
from scipy import sparse

from mono.core._ranks import mid_ranks
from mono.core._types import Floats, Indices, Mask

# A smaller bin cannot spare a row for a slope, unless it is one of the widest.
_ENOUGH_ROWS = 8
_WIDE = 0.05  # its share of the variance of x within bins


def slopes_within(x: Floats, bin_: Indices, w: Floats) -> sparse.csr_array:
    """Columns of mean zero in every bin, so that θ stays each bin's mean."""
    counts = np.bincount(bin_)
    gaps = _centred(x, bin_, w)
    gaps /= np.abs(gaps).max() + 1e-300
    squares = np.bincount(bin_, gaps**2)
    wide = (squares > _WIDE * squares.sum()) & (counts > 2)
    columns = [_columns(gaps, bin_, wide | (counts >= _ENOUGH_ROWS))]
    # The two end bins hold the tails, in which the curve has room to bend.
    ends = np.isin(np.arange(len(counts)), (0, len(counts) - 1))
    ranks = np.zeros(len(x))
    _, mids, place = mid_ranks(x[ends[bin_]])
    ranks[ends[bin_]] = mids[place]
    columns.append(
        _columns(_centred(ranks, bin_, w), bin_, ends & (counts >= _ENOUGH_ROWS))
    )
    return sparse.hstack(columns, format="csr")


def _centred(values: Floats, bin_: Indices, w: Floats) -> Floats:
    lowest = np.full(bin_.max() + 1, np.inf)
    np.minimum.at(lowest, bin_, values)
    gaps = values - lowest[bin_]  # first, so that a bin of one value is exactly zero
    return gaps - (np.bincount(bin_, w * gaps) / np.bincount(bin_, w))[bin_]


def _columns(gaps: Floats, bin_: Indices, wanted: Mask) -> sparse.csr_array:
    sd = np.sqrt(np.bincount(bin_, gaps**2) / np.bincount(bin_))
    wanted = wanted & (sd > 1e-150)
    rows = np.flatnonzero(wanted[bin_])
    places = rows, (np.cumsum(wanted) - 1)[bin_[rows]]
    shape = len(gaps), int(wanted.sum())
    return sparse.csr_array((gaps[rows] / sd[bin_[rows]], places), shape)
