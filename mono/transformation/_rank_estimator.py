"""The transformation by the rank estimator of Chen (2002)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from mono.core._types import Floats, Indices
from mono.transformation._scales import IndexScales, inliers
from mono_cy import _rank_criterion

_STEP = 1.5
# Chen compares rows whose indices differ by the shift. Few pairs differ by more than
# this many standard deviations, so longer shifts are added up from shorter ones.
_REACH = 1.5
_MOST_STEPS = 2000


def rank_nodes(
    y: Floats, y_range: tuple[float, float], y0: float, count: int
) -> Floats:
    """Values of sorted y whose normal scores are evenly spaced, with y0 and both ends."""
    rows = np.searchsorted(y, y_range)
    first, last = ndtri((rows + 0.5) / len(y))
    levels = ndtr(np.linspace(first, last, count))
    inner = y[(levels * len(y) + 1e-6).astype(np.intp)]
    return np.unique(np.clip(np.r_[inner, y_range, y0], *y_range))


@dataclass(frozen=True)
class RankEstimator:
    """Chen's criterion, with the index on a lattice that shrinks as n grows."""

    nodes: Floats
    stops: Indices
    start: int
    weights: Floats  # zero for the rows that the lattice leaves out
    step: float  # as a share of the index's standard deviation
    reach: float

    @classmethod
    def prepare(
        cls, z: Floats, y: Floats, nodes: Floats, scales: IndexScales
    ) -> "RankEstimator":
        """Set the lattice, and start from the node nearest the median."""
        stops = np.column_stack(
            [np.searchsorted(y, nodes, s) for s in ("left", "right")]
        )
        kept = inliers(z)
        step = max(scales.resolution(_STEP), np.ptp(z[kept]) / _MOST_STEPS)
        return cls(
            nodes,
            stops,
            start=int(np.argmin(np.abs(stops.sum(axis=1) - len(y)))),
            weights=kept.astype(float),
            step=step / float(np.std(z[kept])),
            reach=_REACH * scales.spread / step,
        )

    def __call__(self, z: Floats, counts: Floats) -> tuple[Floats, Floats]:
        """The transformation at the nodes, up to a constant, and no denominators."""
        kept = z[self.weights > 0]
        # A resample's coefficients rescale the index, and the lattice with it.
        step = self.step * kept.std()
        place = (z - kept.min()) / step * self.weights
        counts = counts * self.weights
        lags = _rank_criterion.lag_counts(
            place, counts, self.stops, int(place.max()) + 2
        )
        slack = 1e-13 * len(z) ** 2
        shifts = _rank_criterion.relayed_shifts(lags, self.start, self.reach, slack)
        return step * shifts, np.empty(0)
