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
_FEWEST_ROWS = 10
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
    bounds: tuple[float, float]

    def limits(self, tail: float) -> tuple[Floats, Floats]:
        """Student's, widened for rare rows, and by Cornish-Fisher on the skewed side."""
        t = -stdtrit(self.freedom, tail)
        reach = t * np.hypot(self.se, t * self.step / np.sqrt(2))
        skewed = self.skewness * (2 * t * t + 1) / 6 * np.nan_to_num(self.se, posinf=0)
        # Beyond this, the expansion fails.
        skewed = np.clip(skewed, -1.5 * reach, 1.5 * reach)
        lower = self.estimate - reach + np.minimum(skewed, 0)
        upper = self.estimate + reach + np.maximum(skewed, 0)
        return np.maximum(lower, self.bounds[0]), np.minimum(upper, self.bounds[1])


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
        """`x` is sorted. The estimate rests on about a share `rarity` of the rows."""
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


def mean_curve(wide: Widening, estimate: BinnedMeans, table: CellTable) -> MeanCurve:
    """The curve for the distribution, the mean or second-order dominance."""
    responses = table.responses
    members = 1.0 * (wide.member[:, None] == np.arange(len(wide.bins)))
    mass, squares = table.mass.sum(axis=1), table.squares.sum(axis=1) @ members
    raw = estimate.unadjusted * mass @ members / (mass @ members)
    second, third = (table.moment(k, raw[:, wide.member]) @ members for k in (2, 3))
    varies = second > 1e-24 * squares
    skewness = third / squares / np.where(varies, second / squares, np.inf) ** 1.5
    if not responses.are_shares:
        # A bin that missed the long tail looks less skewed, just when it matters.
        typical = skewness.sum(axis=1) / np.maximum(varies.sum(axis=1), 1)
        skewness = np.where(
            np.abs(skewness) > np.abs(typical[:, None]), skewness, typical[:, None]
        )
    step = _typical_steps(table)[:, None] * estimate.design_variance(wide.weights)
    plain_share = responses.are_shares and estimate.index is None
    origin, unit = responses.origin, responses.unit
    shown = slice(len(responses.levels))
    return MeanCurve(
        wide.bins,
        origin + unit * wide.means[shown],
        unit * np.sqrt(wide.variance[shown]),
        wide.freedom,
        wide.correlation[shown],
        _SKEW_SAFETY * skewness[shown] / np.sqrt(wide.freedom + 1),
        unit * step,
        (origin, origin + unit) if plain_share else (-np.inf, np.inf),
    )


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
    """About the cube root of the number of rows; a discrete x keeps its values."""
    edges = np.cumsum(bins.counts)
    n, fewest = int(edges[-1]), _FEWEST_ROWS / rarity
    if len(bins) <= _MOST_BINS and np.all(bins.low == bins.high):
        ends = _apart(edges[:-1], fewest, n)
        if len(ends):
            return ends
    count = min(round(n ** (1 / 3)), int(n / fewest), _MOST_BINS)
    if estimate.units and estimate.clustered:
        clusters = len(estimate.units.shares)
        most = clusters // _FEWEST_CLUSTERS
        count = min(count, round((n * clusters) ** (1 / 6)), most)
    count = max(count, 2)
    ends = edges[nearest(edges[:-1], np.arange(1, count) * n / count)]
    apart = _apart(ends, n / count / 2, n)  # a heap can leave a sliver beside it
    return apart if len(apart) else ends[:1]


def _apart(ends: Indices, rows: float, n: int) -> Indices:
    """Those of the ends that leave every bin this many rows."""
    kept = [0]
    for end in ends:
        if min(end - kept[-1], n - end) >= rows:
            kept.append(end)
    return np.array(kept[1:], dtype=np.intp)


def _typical_steps(table: CellTable) -> Floats:
    """For each level, how far a row beyond it lies from the others. None for a mean."""
    responses = table.responses
    if responses.are_shares:
        return np.ones(len(responses.levels))
    caps = (responses.levels[:-1] - responses.origin) / responses.unit
    shortfalls = np.maximum(caps - table.centre[..., None], 0) * responses.slope[:, :-1]
    first, second = (
        np.einsum("jk,jkl->l", table.squares, shortfalls**k) for k in (1, 2)
    )
    return np.append(second / (first + 1e-300), 0.0)
