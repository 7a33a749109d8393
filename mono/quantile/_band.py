"""Confidence limits for a quantile curve, by the method of Woodruff (1952).

The share of a window's rows below the true curve is tau, give or take a standard error
that needs no density. The limits are the local fits at the two ends of that interval.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, stdtrit

from mono.core._band import Band, normal_critical_value
from mono.core._errors import InputError, warn
from mono.core._resampling import Resampler, resampling_critical_value
from mono.core._scheme import Scheme
from mono.core._types import Floats, Indices
from mono.quantile._local_linear import LocalLinear

# Of the curve's bandwidth, whose smoothing bias would be half a standard error.
_NARROWING = 0.5
_ROWS_PER_COEFFICIENT, _ROWS_BEYOND = 10, 5
_FURTHEST_SHIFT = 0.7  # of the way from tau to 0 or 1; a limit beyond is extrapolated
_FEWEST_CLUSTERS, _FEWEST_BEYOND = 4, 2
_MOST_UNIFORM_POINTS, _MOST_CELLS = 2000, 50_000_000


@dataclass(frozen=True)
class _Window:
    """What one point's rows say of the share below the curve."""

    se: float
    freedom: float  # of the t law; infinite without clusters
    size: float  # how many rows of equal weight it is worth
    centre: Floats  # the mean of the local regressors
    units: Indices  # rows or clusters
    scores: Floats  # each unit's part in the error, of length one in all


def woodruff_band(
    local: LocalLinear,
    points: Floats,
    estimate: Floats,
    level: float,
    resampler: Resampler | None,
) -> Band:
    """Pointwise limits, or uniform ones by the `resampler`. They take in `estimate`."""
    tau, rows = local.tau, local.rows
    units = len(rows.y) if rows.clusters is None else int(rows.clusters.max()) + 1
    most = min(_MOST_UNIFORM_POINTS, _MOST_CELLS // units)
    if resampler and len(points) > most:
        raise InputError(
            f"a uniform band takes up to {most:,} points here; got {len(points):,}."
        )
    needed = max(
        _ROWS_PER_COEFFICIENT * (points.shape[1] + 1), _ROWS_BEYOND / local.tail
    )
    for_rows, for_slope = local.reaches(points, needed, repeated=False)
    # Enough rows at the point itself need no slope, and neighbours would only add bias.
    reach = np.where(for_rows > 0, np.maximum(for_rows, for_slope), 0.0)
    bandwidths = np.outer(np.maximum(_NARROWING, reach), local.widths)
    middle = local.lines(points, bandwidths, tau).coef
    widths = bandwidths * local.kernel.support
    parts = zip(points, widths, local.spans(points, widths), middle, strict=True)
    scores = np.zeros((len(points), units if resampler else 0))
    facts, centres = np.empty((3, len(points))), np.empty_like(middle)
    for k, part in enumerate(parts):
        window = _window(local, *part)
        facts[:, k], centres[k] = (
            (window.se, window.freedom, window.size),
            window.centre,
        )
        if resampler:
            scores[k, window.units] = window.scores
    se, freedom, size = facts
    _caution(freedom, size * local.tail)

    def distances(critical: float) -> list[Floats]:
        """How far below and above the middle the limits lie."""
        shift, found = stdtrit(freedom, ndtr(critical)) * se, []
        for sign, room in ((-1, tau), (1, 1 - tau)):
            made = np.minimum(shift, _FURTHEST_SHIFT * room)
            change = local.lines(points, bandwidths, tau + sign * made).coef - middle
            # Lines for different quantiles can cross, but never at the window's centre.
            found.append(np.abs(np.sum(change * centres, axis=1)) * shift / made)
        return found

    below, above = usual = distances(normal_critical_value(0.95))
    critical = normal_critical_value(level)
    if level != 0.95:
        below, above = distances(critical)
    if resampler and len(points) > 1:
        wide = distances(max(critical, _uniform_critical(scores, level, resampler)))
        below, above = np.maximum([below, above], wide)
    return Band(
        estimate,
        np.minimum(middle[:, 0] - below, estimate),
        np.maximum(middle[:, 0] + above, estimate),
        (usual[0] + usual[1]) / (2 * stdtrit(freedom, 0.975)),
    )


def _window(
    local: LocalLinear, point: Floats, widths: Floats, span: Indices, coef: Floats
) -> _Window:
    rows, tau = local.rows, local.tau
    u = (rows.x[span[0] : span[1]] - point) / widths
    kernel = local.kernel.heights(u)
    inside = span[0] + np.flatnonzero(kernel)
    design, kernel = np.c_[np.ones(len(u)), u][kernel > 0], kernel[kernel > 0]
    own = 1.0 if rows.relative_weights is None else rows.relative_weights[inside]
    weights = kernel * own / np.sum(kernel * own)
    inverse = np.linalg.pinv(design.T * weights @ design, hermitian=True)
    pulls = weights * (design @ inverse[0])  # the fit moves as this average does
    signs = _signs(rows.y[inside], design @ coef, weights, tau)

    variance = tau * (1 - tau) * np.sum(pulls**2)
    if signs.any():  # heavy rows may lie beyond the quantile more often, or less
        plain, heavy = (
            np.average(signs**2, weights=w) for w in (kernel * weights, weights**2)
        )
        variance *= heavy / plain
    units, scores, freedom = inside, pulls, np.inf
    if rows.clusters is not None:
        units, code = np.unique(rows.clusters[inside], return_inverse=True)
        sizes = np.bincount(code, np.abs(pulls))
        sums = np.array([np.bincount(code, weights * column) for column in design.T])
        # The line leans towards a heavy cluster, and so hides some of its error.
        leverage = np.sum(sums * (inverse @ sums), axis=0) / sums[0]
        scores = np.bincount(code, pulls * signs) / np.sqrt(
            np.maximum(1 - leverage, 0.01)
        )
        apart = np.sum((pulls * signs) ** 2)
        effect = np.sum(sizes**2) / np.sum(pulls**2)  # if each cluster moved as one
        if len(units) > len(coef) and np.sum(scores**2) > 1e-12 * apart:
            effect = np.clip(np.sum(scores**2) / apart, 1, max(effect, 1))
        else:
            scores = sizes
        variance *= effect
        # Satterthwaite's, doubled since sums of signs have lighter tails than normal.
        even = np.sum(sizes**2) ** 2 / np.sum(sizes**4)
        freedom = max(1.0, min(2 * even, len(units) - 1))
    size, length = 1 / np.sum(weights**2), np.linalg.norm(scores)
    return _Window(
        np.sqrt(variance), freedom, size, weights @ design, units, scores / length
    )


def _signs(y: Floats, line: Floats, weights: Floats, tau: float) -> Floats:
    """Tau above the line and tau - 1 below; on it, what makes their mean zero."""
    residuals = y - line
    tolerance = 1e-9 * np.median(np.abs(residuals)) + 1e-13 * np.abs(line).max()
    on = np.abs(residuals) <= tolerance
    signs = np.where(on, 0.0, tau - (residuals < 0))
    if on.any():
        signs[on] = np.clip(-weights @ signs / weights[on].sum(), tau - 1, tau)
    return signs


def _uniform_critical(scores: Floats, level: float, resampler: Resampler) -> float:
    """The quantile of the largest of normal errors that are correlated as the scores."""
    values, vectors = np.linalg.eigh(scores @ scores.T)
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    draws = resampler.run(partial(_largest, root), 250)
    critical = resampling_critical_value(draws, 1 - level)
    if np.isinf(critical):
        raise InputError(
            f"n_resamples = {len(draws)} is too few for a uniform band at level "
            f"{level:g}; raise it."
        )
    return critical


def _largest(root: Floats, rng: Generator, size: int) -> Floats:
    return np.abs(Scheme(len(root)).multipliers(rng, size) @ root).max(axis=1)


def _caution(freedom: Floats, beyond: Floats) -> None:
    for few, what in (
        (freedom < _FEWEST_CLUSTERS, f"{_FEWEST_CLUSTERS} clusters"),
        (beyond < _FEWEST_BEYOND, f"{_FEWEST_BEYOND} rows beyond the quantile"),
    ):
        if few.any():
            warn(
                f"At {few.sum():,} of {len(few):,} points the band rests on the worth of "
                f"fewer than {what}, and is unreliable. A wider bandwidth takes in more."
            )
