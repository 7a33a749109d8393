"""The curve in wider bins, its simultaneous band, and the bound on its largest fall."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from mono.core._types import Floats, Indices
from mono.general._bins import Bins, nearest
from mono.general._cells import CellTable
from mono.general._means import BinnedMeans, estimable
from mono.general._quantile import QuantileTable

_MOST_BINS = 20
_FEWEST_UNITS = 5
_FEWEST_CLUSTERS = 6
_SKEW_SAFETY = 2  # a sample understates the skewness of a long tail by about half


@dataclass(frozen=True)
class WideCurve(ABC):
    """Estimates in y's units or as shares; (levels, bins). Limits come by Bonferroni."""

    bins: Bins
    estimate: Floats
    se: Floats
    freedom: Floats
    correlation: Floats  # (levels, bins, bins)

    @abstractmethod
    def limits(self, tail: float) -> tuple[Floats, Floats]:
        """Lower and upper limits, each wrong with at most this probability."""

    @property
    def pairs(self) -> int:
        """The number of differences that could be the largest fall."""
        return self.estimate.size * (len(self.bins) - 1) // 2

    def largest_change(self, sign: int, tail: float) -> float:
        """The largest upper limit of sign (later - earlier), by Zou and Donner (2008)."""
        lower, upper = self.limits(tail)
        if not np.isfinite([lower, upper]).all():
            return np.inf
        taken, added = np.triu_indices(len(self.bins), 1)[::sign]
        up, down = (upper - self.estimate)[:, added], (self.estimate - lower)[:, taken]
        scale = max(up.max(), down.max(), 1e-300)
        up, down = up / scale, down / scale
        squares = up**2 + down**2 - 2 * self.correlation[:, added, taken] * up * down
        change = self.estimate[:, added] - self.estimate[:, taken]
        return max(0.0, float(np.max(change + scale * np.sqrt(np.maximum(squares, 0)))))


@dataclass(frozen=True)
class MeanCurve(WideCurve):
    """The means of the responses."""

    skewness: Floats  # of an estimate
    step: Floats  # what one more row beyond the level would move it by

    def limits(self, tail: float) -> tuple[Floats, Floats]:
        """Student's, widened for rare rows, and by Cornish-Fisher on the skewed side."""
        t = -stdtrit(self.freedom, tail)
        reach = t * np.hypot(self.se, t * self.step / np.sqrt(2))
        skewed = self.skewness * (2 * t * t + 1) / 6 * np.nan_to_num(self.se, posinf=0)
        skewed = np.clip(skewed, -1.5 * reach, 1.5 * reach)  # or the expansion fails
        return (
            self.estimate - reach + np.minimum(skewed, 0),
            self.estimate + reach + np.maximum(skewed, 0),
        )


@dataclass(frozen=True)
class ShareCurve(WideCurve):
    """Shares; or the mean of a y that takes the two values `ends`."""

    ends: tuple[float, float]
    rows: Floats  # in effect, in each bin
    bounded: bool  # the controls' part can take an estimate beyond the ends

    def largest_change(self, sign: int, tail: float) -> float:
        """At most the whole range."""
        return min(super().largest_change(sign, tail), self.ends[1] - self.ends[0])

    def limits(self, tail: float) -> tuple[Floats, Floats]:
        """After Agresti and Coull (1998): as if t^2 more rows were split evenly."""
        t, (low, high) = -stdtrit(self.freedom, tail), self.ends
        added = np.minimum(t * t / self.rows, 1)
        centre = self.estimate + added / (1 + added) * (
            (low + high) / 2 - self.estimate
        )
        rare = (high - low) * t / self.rows / np.sqrt(2)
        reach = t * np.hypot(self.se, rare) / (1 + added)
        lower = np.minimum(centre - reach, self.estimate)
        upper = np.maximum(centre + reach, self.estimate)
        if self.bounded:
            return np.clip(lower, low, high), np.clip(upper, low, high)
        return lower, upper


@dataclass(frozen=True)
class QuantileCurveInBins(WideCurve):
    """The quantiles."""

    cells: Bins
    below: Floats  # (bins, cells + 1)
    target: Floats  # τ, less the controls' part of the share
    share_se: Floats

    def limits(self, tail: float) -> tuple[Floats, Floats]:
        """The limits of the share, turned into values of y (Woodruff, 1952)."""
        return _inverted(self, -stdtrit(self.freedom, tail))


def _inverted(curve: QuantileCurveInBins, t: Floats | float) -> tuple[Floats, Floats]:
    lower, upper = (
        np.sum(
            curve.below < (curve.target + side * t * curve.share_se)[:, None], axis=1
        )
        for side in (-1, 1)
    )
    low = np.concatenate([[-np.inf], curve.cells.low, curve.cells.low[-1:]])[lower]
    high = np.concatenate([curve.cells.high[:1], curve.cells.high, [np.inf]])[upper]
    return np.minimum(low, curve.estimate), np.maximum(high, curve.estimate)


@dataclass(frozen=True)
class Widening:
    """Which wide bin each narrow one joins, and the errors of the joined means."""

    bins: Bins
    member: Indices
    weights: Floats  # (wide, narrow), summing to 1
    means: Floats
    variance: Floats
    freedom: Floats
    correlation: Floats

    @classmethod
    def of(
        cls, estimate: BinnedMeans, mass: Floats, bins: Bins, x: Floats, rarity: float
    ) -> "Widening":
        """`x` is sorted. `rarity` is the share of rows on the rarer side, at most 1/2."""
        ends = _wide_ends(estimate, bins, rarity)
        member = np.searchsorted(ends, np.cumsum(bins.counts))
        inside = member == np.arange(len(ends) + 1)[:, None]
        weights = inside * mass * (estimate.mass > 0)
        seen = weights.any(axis=1)
        weights[~seen] = estimate.mass  # stand-ins, whose variance is set below
        weights /= weights.sum(axis=1, keepdims=True)
        means = estimate.means @ weights.T
        misfit = estimate.means[:, None] - means[..., None]
        variance, freedom = estimate.variance(weights, weights, misfit)
        overall = mass * (estimate.mass > 0)
        seen &= estimable(weights - overall / overall.sum(), estimate.absorbed)
        variance[:, ~seen] = np.inf

        correlation = np.zeros((len(means), len(weights), len(weights)))
        if estimate.units is not None:
            sd = np.sqrt(variance) + 1e-150
            correlation = (
                estimate.covariances(weights, misfit) / sd[:, None] / sd[..., None]
            )
        if estimate.clustered:  # one cluster says nothing of its own error
            variance[:, estimate.effective_units(weights) < 1.5] = np.inf
        wide = Bins.between(x, ends)
        return cls(wide, member, weights, means, variance, freedom, correlation)


def mean_curve(wide: Widening, estimate: BinnedMeans, table: CellTable) -> WideCurve:
    """The curve for the distribution, the mean or second-order dominance."""
    responses = table.responses
    origin, unit, shown = responses.origin, responses.unit, slice(len(responses.levels))
    common = (
        wide.bins,
        origin + unit * wide.means[shown],
        unit * np.sqrt(wide.variance[shown]),
        wide.freedom,
        wide.correlation[shown],
    )
    rows = 1 / estimate.design_variance(wide.weights)
    if responses.are_shares:
        return ShareCurve(
            *common, (origin, origin + unit), rows, estimate.index is None
        )
    skewness = (
        _SKEW_SAFETY * _skewness(wide, estimate, table) / np.sqrt(wide.freedom + 1)
    )
    return MeanCurve(*common, skewness, unit * _typical_steps(table)[:, None] / rows)


def _skewness(wide: Widening, estimate: BinnedMeans, table: CellTable) -> Floats:
    """That of each response in each wide bin, or the bins' average if that is larger."""
    members = 1.0 * (wide.member[:, None] == np.arange(len(wide.bins)))
    mass, squares = table.mass.sum(axis=1), table.squares.sum(axis=1) @ members
    raw = estimate.unadjusted * mass @ members / (mass @ members)
    second, third = (table.moment(k, raw[:, wide.member]) @ members for k in (2, 3))
    varies = second > 1e-24 * squares
    own = third / squares / np.where(varies, second / squares, np.inf) ** 1.5
    # A bin that missed the long tail looks less skewed, just when it matters.
    typical = (own.sum(axis=1) / np.maximum(varies.sum(axis=1), 1))[:, None]
    return np.where(np.abs(own) > np.abs(typical), own, typical)


def quantile_curve(
    wide: Widening,
    estimate: BinnedMeans,
    table: QuantileTable,
    bin_: Indices,
    w: Floats | None,
) -> QuantileCurveInBins:
    """The curve for one quantile."""
    level, factor = table.nearest_reference(estimate, wide.weights)
    own = level, np.arange(len(level))
    known = np.isfinite(wide.variance[own])
    scaled = np.where(known, wide.variance[own], 0.0)
    variance = np.where(
        known, table.variance(estimate, wide.weights, scaled, factor), np.inf
    )
    target = table.tau - ((estimate.unadjusted - estimate.means) @ wide.weights.T)[own]
    quantiles, member = np.empty((1, len(level))), wide.member[bin_]
    for k, share in enumerate(np.clip(target, 0, 1)):
        rows = np.flatnonzero(member == k)
        weights = None if w is None else w[rows]
        quantiles[0, k] = np.quantile(
            table.y[rows], share, method="inverted_cdf", weights=weights
        )
    curve = QuantileCurveInBins(
        wide.bins,
        quantiles,
        np.empty_like(quantiles),
        wide.freedom,
        wide.correlation[level, own[1]][None] * (level[:, None] == level),
        table.cells,
        wide.weights @ table.below,
        target,
        np.sqrt(variance),
    )
    lower, upper = _inverted(curve, 2.0)
    curve.se[:] = (upper - lower) / 4
    return curve


def _wide_ends(estimate: BinnedMeans, bins: Bins, rarity: float) -> Indices:
    """About the cube root of the rows that count; a discrete x keeps its values."""
    edges = np.cumsum(bins.counts)
    n, fewest = int(edges[-1]), _FEWEST_UNITS / rarity
    count = min(round((2 * rarity * n) ** (1 / 3)), int(n / fewest / 2), _MOST_BINS)
    sizes = bins.counts.astype(float)
    if estimate.units and estimate.clustered:
        clusters = len(estimate.units.shares)
        count = min(
            count, round((n * clusters) ** (1 / 6)), clusters // _FEWEST_CLUSTERS
        )
        squares = np.sum(estimate.units.shares**2, axis=0)
        sizes = np.minimum(sizes, 1 / rarity / (squares + 1e-100))
    if len(bins) <= _MOST_BINS and np.all(bins.low == bins.high):
        places = _apart(np.arange(len(bins) - 1), sizes, fewest)
        if places:
            return edges[places]
    count = max(count, 2)
    even = nearest(edges[:-1], np.arange(1, count) * n / count)
    # A heap can leave a sliver beside it.
    return edges[_apart(even, bins.counts.astype(float), n / count / 2) or even[:1]]


def _apart(places: Indices, sizes: Floats, least: float) -> list[int]:
    """Those of the bins at which to cut, so that every part has at least this size."""
    totals, kept, start = np.cumsum(sizes), [], 0.0
    for place in places:
        if min(totals[place] - start, totals[-1] - totals[place]) >= least:
            kept.append(int(place))
            start = totals[place]
    return kept


def _typical_steps(table: CellTable) -> Floats:
    """For each level, how far a row beyond it lies from the others. None for a mean."""
    responses = table.responses
    caps = (responses.levels[:-1] - responses.origin) / responses.unit
    shortfalls = np.maximum(caps - table.centre[..., None], 0) * responses.slope[:, :-1]
    first, second = (
        np.einsum("jk,jkl->l", table.squares, shortfalls**k) for k in (1, 2)
    )
    return np.append(second / (first + 1e-300), 0.0)
