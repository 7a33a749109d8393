"""The curve in a few wide bins: its estimates and their errors."""

from dataclasses import dataclass, replace

import numpy as np

from mono.core._types import Floats, Indices
from mono.general._bins import Bins
from mono.general._contrasts import SKEW_SAFETY
from mono.general._controls import between_share, standardised
from mono.general._limits import MeanCurve, QuantileCurveInBins, WideCurve
from mono.general._options import Hypothesis
from mono.general._prepared import Prepared
from mono.general._quantile import QuantileTable
from mono.general._regression import Regression
from mono.general._responses import Responses
from mono_cy import _binned, _local_fit

_MOST_BINS = 20
_FEWEST_UNITS = 5  # in a bin; of rows, on the rarer side of a level


def wide_bins(rows: Prepared, hypothesis: Hypothesis, count: int | None) -> Bins:
    """About `count` of them; by default the cube root of the rows that count.

    By default a discrete x keeps its values.
    """
    x, n, responses = rows.ordered, len(rows.ordered), rows.responses
    if count is not None:
        return Bins.cut(x, min(count, n // 2)).at_least(2, x)
    rarity = min(hypothesis.tau, 1 - hypothesis.tau)
    if responses.are_shares and responses.y is None:
        rarity = np.bincount(responses.cell).min() / len(responses.cell)
    fewest = _FEWEST_UNITS / rarity
    if len(rows.bins) <= _MOST_BINS and np.all(rows.bins.low == rows.bins.high):
        return rows.bins.at_least(fewest, x)
    most = min((2 * rarity * n / rows.units.inflation.max()) ** (1 / 3), n / fewest / 2)
    if rows.units.clustered:
        # A bin holds the clusters centred in it, and those that reach into it.
        for way, codes in zip(rows.units.ways[:2], rows.units.codes.T, strict=False):
            if way.stop - way.start < _FEWEST_UNITS * _MOST_BINS:
                shared = between_share(standardised(1.0 * rows.bin), codes - way.start)
                width = _FEWEST_UNITS / (way.stop - way.start) - np.sqrt(max(1 - shared, 0))
                most = min(most, 1 / max(width, 1e-9))
    count = int(np.clip(round(most), 2, _MOST_BINS))
    return Bins.cut(x, count).at_least(n / count / 2, x)  # a heap can leave a sliver


@dataclass(frozen=True)
class _Means:
    """Each response's mean in each bin, with the controls at their mean; (levels, bins)."""

    estimate: Floats
    variance: Floats
    freedom: Floats
    correlation: Floats
    skewness: Floats


def wide_curve(rows: Prepared, hypothesis: Hypothesis, bins: Bins) -> WideCurve:
    """The curve, for any hypothesis."""
    bin_, w, y = bins.locate(rows.group.x), rows.group.weights, rows.group.y
    counts = np.bincount(bin_, w) ** 2 / np.bincount(bin_, w * w)  # Kish's (1965)
    if rows.cells is not None:
        return _quantiles(rows, rows.cells, hypothesis.tau, bins, bin_, counts)
    responses = rows.responses
    origin, unit, shown = responses.origin, responses.unit, slice(len(responses.levels))
    means = _means(rows, responses, bin_)
    highest = np.minimum(responses.levels, y.max())[:, None]
    return MeanCurve(
        bins,
        origin + unit * means.estimate[shown],
        unit * np.sqrt(means.variance[shown]),
        means.freedom[shown],
        means.correlation[shown],
        (0.0, 1.0) if hypothesis.kind == "distribution" else (y.min(), highest),
        SKEW_SAFETY * means.skewness[shown],
        unit * responses.steps()[:, None] / counts,
    )


def _quantiles(
    rows: Prepared, cells: Bins, tau: float, bins: Bins, bin_: Indices, counts: Floats
) -> QuantileCurveInBins:
    """The error of each bin's share above its own quantile gives the quantile's."""
    y, w, cell = rows.group.y, rows.group.weights, rows.responses.cell
    table = QuantileTable.of(tau, cells, cell, bin_, w)
    own = table.first_reaching(tau, table.below)
    means = _means(rows, Responses.beyond(cell > own[bin_]), bin_)
    # The quantile lies in its cell, where only a few rows need sorting.
    inside = np.flatnonzero(cell == own[bin_])
    inside = inside[np.lexsort((y[inside], bin_[inside]))]
    reached = table.below[np.arange(len(bins)), own]
    later = np.cumsum(w[inside])
    later = later[np.bincount(bin_[inside]).cumsum() - 1][bin_[inside]] - later
    enough = reached[bin_[inside]] - later >= (tau * table.below[:, -1] * (1 - 1e-12))[bin_[inside]]
    estimate = np.full(len(bins), np.inf)
    np.minimum.at(estimate, bin_[inside][enough], y[inside][enough])
    # On a heap the rows above may be too few to show the error of a share of τ.
    share = 1 - reached / table.below[:, -1]
    variance = means.variance[0] + np.maximum(tau * (1 - tau) - share * (1 - share), 0) / counts
    curve = QuantileCurveInBins(
        bins,
        estimate[None],
        np.sqrt(variance)[None],
        means.freedom,
        means.correlation,
        (y.min(), y.max()),
        table,
        np.sqrt(variance),
    )
    lower, upper = curve.inverted(2.0)
    return replace(curve, se=np.where(np.isinf(curve.se), np.inf, (upper - lower) / 4))


def _means(rows: Prepared, responses: Responses, bin_: Indices) -> _Means:
    """One regression on the bins, whose scores are treated as a window's are."""
    sample, x = rows.sample(responses, bin_), rows.group.x if rows.group.controls else None
    g, bin_, w, units = sample.responses, sample.bin, sample.weights, sample.units
    controls, shares = sample.controls, w / w.sum()
    fit = Regression(g, bin_, controls.whole, w, controls.starts, x)
    estimate = fit.theta + shares @ g - fit.mass @ fit.theta / w.sum()
    influence, bins = fit.influence(), len(fit.mass)
    influence += shares[:, None]

    scores = np.zeros((len(units), g.shape[1], bins))
    squares, leverage = np.zeros((len(units), 1, bins)), np.zeros(len(units) * bins)
    own, ones = influence[np.arange(len(w)), bin_], np.ones((len(w), 1))
    for unit in np.ascontiguousarray(units.codes.T):
        _binned.add_scores(scores, unit, fit.residuals, influence)
        _binned.add_scores(squares, unit, ones, influence**2)
        leverage += np.bincount(unit * bins + bin_, own, len(leverage))
    _local_fit.restore(scores, leverage.reshape(-1, bins), units.strata, units.losses)
    squares = squares[:, 0]
    effective = np.array([squares[way].sum(0) ** 2 / np.sum(squares[way] ** 2, 0) for way in units.ways])
    left = 1.0
    if x is not None:
        count = min(way.stop - way.start for way in units.ways) if units.clustered else len(w)
        left = max(1 - float(sample.spent(fit.rank - controls.shared, len(w), len(controls.starts) - 1, count)), 0.05)
        # The controls' mean has an error too. It cancels between bins, but not in a band.
        part = g - fit.part_of_x() - fit.residuals
        part -= shares @ part
        level = np.zeros((len(units), g.shape[1], 1))
        for unit in np.ascontiguousarray(units.codes.T):
            _binned.add_scores(level, unit, part, shares[:, None])
        _local_fit.restore(level, np.zeros((len(units), 1)), units.strata, units.losses)
        scores = scores / np.sqrt(left) + level

    by_response = np.ascontiguousarray(scores.transpose(1, 0, 2))
    grams = np.array([by_response[:, way].mT @ by_response[:, way] for way in units.ways])
    each = np.einsum("wljj->wlj", grams)
    variance = units.variance(each)
    of_gaps = units.variance(each[..., None] + each[:, :, None] - 2 * grams)
    sd = np.sqrt(variance) + 1e-150
    covariance = (variance[..., None] + variance[:, None] - of_gaps) / 2

    # A bin that missed the long tail looks less skewed, just when it matters.
    first, root = by_response[:, units.ways[0]] / sd[:, None], np.sqrt(effective[0])
    varies = sd > 1e-12 * np.abs(g).max(axis=0)[:, None]
    skewness = np.einsum("luj,luj->lj", first * first, first) * root * varies
    typical = skewness.sum(axis=1, keepdims=True) / np.maximum(varies.sum(axis=1, keepdims=True), 1)
    # One cluster says nothing of its own error.
    known = fit.known & (effective.min(axis=0) > 1.5)
    return _Means(
        estimate.T,
        np.where(known, variance, np.inf),
        units.degrees(each, (effective - 1) * left),
        np.clip(covariance / sd[..., None] / sd[:, None], -1, 1) * (known & known[:, None]),
        np.where(np.abs(skewness) > np.abs(typical), skewness, typical) / root,
    )
