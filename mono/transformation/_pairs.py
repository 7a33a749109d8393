"""The sums over pairs of rows behind the criterion for the coefficients.

A pair has the weight w_i w_j a_ij, where a_ij says by how much y_i exceeds y_j.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mono.core._types import Floats, Indices, Mask
from mono_cy import _smooth_pairs


class PairSums(NamedTuple):
    """Sums over j of w_j a_ij times S, K or K' of z_i - z_j, and two sums over i too."""

    total: float  # of w_i S, halved
    near: Floats  # of K
    slope: Floats  # of K'
    cross: Floats  # of w_i K' x_i x_j'


@dataclass(frozen=True)
class RankPairs:
    """a_ij is the difference of the ranks of y (Cavanagh and Sherman, 1998)."""

    ranks: Floats

    def sums(self, order: Indices, z: Floats, x: Floats, w: Floats) -> PairSums:
        """For the rows in `order`, as z, x and w already are."""
        ranks = self.ranks[order]
        columns = np.column_stack([w, w * ranks, w[:, None] * x])
        step, near, slope = _smooth_pairs.pair_sums(z, columns)
        cross = (x * columns[:, 1:2]).T @ slope[:, 2:]
        near, slope = (ranks * sums[:, 0] - sums[:, 1] for sums in (near, slope))
        return PairSums(columns[:, 1] @ step[:, 0], near, slope, cross + cross.T)

    def neighbours(self, order: Indices, z: Floats, x: Floats, w: Floats) -> Floats:
        """The sums over j of w_j a_ij K x_j."""
        ranks, x = self.ranks[order, None], w[:, None] * x
        own, other = (_smooth_pairs.pair_sums(z, v)[1] for v in (x, ranks * x))
        return ranks * own - other


@dataclass(frozen=True)
class CensoredPairs:
    """a_ij is 1 or -1 if the order of the two is known, else 0 (Khan and Tamer, 2007)."""

    level: Indices

    @classmethod
    def of(cls, y: Floats, event: Mask) -> "CensoredPairs":
        """A row censored at the time of an event outlasts it."""
        return cls(2 * np.searchsorted(np.unique(y[event]), y, "right") - event)

    def sums(self, order: Indices, z: Floats, x: Floats, w: Floats) -> PairSums:
        """For the rows in `order`, as z, x and w already are."""
        columns = np.column_stack([w, w[:, None] * x])
        step, near, slope = _smooth_pairs.censored_pair_sums(
            z, columns, self.level[order]
        )
        cross = columns[:, 1:].T @ slope[:, 1:]
        return PairSums(w @ step[:, 0] / 2, near[:, 0], slope[:, 0], cross)

    def neighbours(self, order: Indices, z: Floats, x: Floats, w: Floats) -> Floats:
        """The sums over j of w_j a_ij K x_j."""
        return _smooth_pairs.censored_pair_sums(z, w[:, None] * x, self.level[order])[1]
