"""The mean of each response in each bin, and the sampling error of their sums."""

from dataclasses import dataclass, replace

import numpy as np

from mono.core._caching import unlocked_cached_property
from mono.core._types import Floats, Mask

# Below this share of a sum's size, its spread is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class RowMoments:
    """Sums over each bin of w^2, w^4, w^2 u and w^2 u^2, for weights w and residuals u."""

    squares: Floats
    fourths: Floats
    first: Floats  # (levels, bins)
    second: Floats


@dataclass(frozen=True)
class UnitScores:
    """What each independent unit adds to the bins' errors, and its share of each bin."""

    scores: Floats  # (units, levels, bins)
    shares: Floats  # (units, bins)

    @unlocked_cached_property
    def gram(self) -> Floats:
        """For each level, the cross-products of the units' (scores, shares)."""
        _, levels, bins = self.scores.shape
        gram = np.empty((levels, 2 * bins, 2 * bins))
        gram[:, bins:, bins:] = self.shares.T @ self.shares
        for level, block in enumerate(gram):
            scores = self.scores[:, level]
            block[:bins, :bins] = scores.T @ scores
            block[:bins, bins:] = scores.T @ self.shares
            block[bins:, :bins] = block[:bins, bins:].T
        return gram


@dataclass(frozen=True)
class IndexMoments:
    """Each bin's mean of the controls' index, its variance, and covariance with u."""

    mean: Floats
    variance: Floats
    covariance: Floats  # (levels, bins)


@dataclass(frozen=True)
class BinnedMeans:
    """The estimates θ. A sum of them is given by weights a, with a row for each sum."""

    means: Floats  # (levels, bins)
    unadjusted: Floats  # before the controls' part was taken out
    mass: Floats  # a bin's sampling weight, less what the controls absorb of it
    design: Floats  # the covariance of θ if rows were independent, of variance 1
    rows: RowMoments
    units: UnitScores | None = None  # None for independent rows without controls
    clustered: bool = False
    plain: bool = False  # independent rows of equal weight, with no controls
    index: IndexMoments | None = None
    absorbed: Floats | None = None  # the directions of θ that controls absorb

    def at(self, levels: slice) -> "BinnedMeans":
        """Some of the responses of independent rows."""
        assert self.units is None
        rows = replace(
            self.rows, first=self.rows.first[levels], second=self.rows.second[levels]
        )
        return replace(
            self,
            means=self.means[levels],
            unadjusted=self.unadjusted[levels],
            rows=rows,
        )

    def design_variance(self, weights: Floats) -> Floats:
        """The variance of each sum if the rows were independent, of variance 1."""
        return np.sum((weights @ self.design) * weights, axis=1)

    def effective_units(self, weights: Floats) -> Floats:
        """The number of equal units that would estimate each sum's variance as well."""
        squares = (weights / (self.mass + 1e-100)) ** 2
        if self.units is None:
            return (squares @ self.rows.squares) ** 2 / (squares**2 @ self.rows.fourths)
        parts = squares * self.rows.squares @ self.units.shares.T
        return parts.sum(axis=1) ** 2 / np.sum(parts**2, axis=1)

    def freedom(self, weights: Floats) -> Floats:
        """The degrees of freedom of each sum's variance, after Satterthwaite (1946).

        Its level costs one. A contrast's slope costs up to one more, as far as each
        unit lies on one side of the window.
        """
        spent: Floats | float = 1.0
        if self.units is not None:
            shares = self.units.shares.T
            net, gross = (
                np.sum((a @ shares) ** 2, axis=1) for a in (weights, abs(weights))
            )
            spent = 1 + (weights < 0).any(axis=1) * (net / gross) ** 2
        return np.maximum(self.effective_units(weights) - spent, 1)

    def covariance(self, left: Floats, right: Floats, misfit: Floats) -> Floats:
        """The sandwich of two sums, with `misfit` added to the residuals; (levels, w)."""
        if self.units is None:
            squares = self._squared_residuals(misfit)
            return np.einsum("lwj,wj->lw", squares, left * right / self.mass**2)
        return np.sum(self._times_gram(left, misfit) * _extended(right, misfit), axis=2)

    def covariances(self, weights: Floats, misfit: Floats) -> Floats:
        """The same for every pair of sums, if there are units; (levels, w, w)."""
        return self._times_gram(weights, misfit) @ _extended(weights, misfit).mT

    def _times_gram(self, weights: Floats, misfit: Floats) -> Floats:
        assert self.units is not None
        return _extended(weights, misfit) @ self.units.gram

    def variance(
        self, weights: Floats, pooling: Floats, misfit: Floats
    ) -> tuple[Floats, Floats]:
        """Each sum's variance, and its degrees of freedom.

        The sandwich fails where the rows that weigh most happen not to vary, so the
        variance is at least what the residuals under `pooling` would give every row.
        """
        freedom = self.freedom(weights)
        sandwich = self.covariance(weights, weights, misfit)
        sandwich *= np.maximum(self.effective_units(weights) / freedom, 1)
        pooled, _ = self.pooled_variance(weights, pooling, misfit)
        return np.maximum(sandwich, pooled), freedom

    def pooled_variance(
        self, weights: Floats, pooling: Floats, misfit: Floats
    ) -> tuple[Floats, Floats]:
        """The same if the rows under `pooling` were independent, and of one variance."""
        each = pooling / (self.mass + 1e-100)
        total = each @ self.rows.squares
        rows = total**2 / (each**2 @ self.rows.fourths)
        freedom = np.maximum(rows - 1 - (weights < 0).any(axis=1), 1)
        pooled = np.einsum("lwj,wj->lw", self._squared_residuals(misfit), each) / total
        return pooled * rows / freedom * self.design_variance(weights), freedom

    def rounding(self, weights: Floats) -> Floats:
        """The error that rounding alone may leave in each sum."""
        size = np.abs(self.means) + np.abs(self.unadjusted)
        if self.index is not None:  # least squares mixes the bins
            size += 1e3 * size.mean(axis=1, keepdims=True)
        return _ROUNDING * size @ np.abs(weights).T + 1e-150

    def _squared_residuals(self, misfit: Floats) -> Floats:
        first, second = self.rows.first[:, None], self.rows.second[:, None]
        return np.maximum(second + misfit * (2 * first + misfit * self.rows.squares), 0)


def estimable(weights: Floats, absorbed: Floats | None) -> Mask:
    """Which contrasts have no part in the directions that the controls absorb."""
    if absorbed is None:
        return np.ones(len(weights), dtype=bool)
    return np.abs(weights @ absorbed).max(axis=1, initial=0.0) < 1e-6


def _extended(weights: Floats, misfit: Floats) -> Floats:
    """A unit's part in a sum is its (scores, shares) times these."""
    return np.concatenate(np.broadcast_arrays(weights, weights * misfit), axis=2)
