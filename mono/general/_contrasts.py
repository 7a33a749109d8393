"""Each window's contrast, on the scale of a standard normal variable."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats
from mono.general._cells import CellTable
from mono.general._means import BinnedMeans
from mono.general._windows import Windows

_RIDGE = 1 / 4  # the largest variance of a share
_BLOCKS = 5
_MOST_PRIOR = 60
_UNSKEWING = 0.5  # the rest is offset by the counts' short tails
_BESIDE_RANK = 0.8  # the many levels would otherwise hide the one rank


@dataclass(frozen=True)
class Contrasts:
    """For each level and window: z, positive for a rise, and how much it counts."""

    z: Floats
    emphasis: Floats  # from 0, for one that takes no part, to 1


def mean_contrasts(
    estimate: BinnedMeans, table: CellTable, windows: Windows
) -> Contrasts:
    """For the hypotheses that are about the means of responses."""
    sums = estimate.means @ windows.weights.T
    if estimate.index is not None:
        sums = _surviving(sums, estimate, windows)
    levels = len(table.responses.levels)
    if not (estimate.plain and table.responses.are_shares):
        z, variance = _student(sums, estimate, windows, estimate.variance)
    else:
        # Where the distribution is flat, its rows have one variance: no sandwich is needed.
        z, variance = _binomial(
            sums[:levels], estimate.means[:levels], estimate, windows
        )
        if len(sums) > levels:
            rank = estimate.at(slice(levels, None))
            more = _student(sums[levels:], rank, windows, rank.pooled_variance)
            z, variance = np.vstack([z, more[0]]), np.vstack([variance, more[1]])
    emphasis = np.ones_like(z)
    emphasis[:levels] = _emphasis(table, windows) * (
        _BESIDE_RANK if len(z) > levels else 1
    )
    rounding = estimate.rounding(windows.weights)
    return Contrasts(
        z, emphasis * ((variance > rounding**2) | (np.abs(sums) > rounding))
    )


def _binomial(
    sums: Floats, shares: Floats, estimate: BinnedMeans, windows: Windows
) -> tuple[Floats, Floats]:
    """Z and the variance, from the window's own share p: the null gives p (1 - p)."""
    weights, rows = windows.weights, windows.rows
    share = np.clip(shares @ windows.pooling.T, 0, 1)
    spread = share * (1 - share)
    spread[spread < 1e-14] = 0
    variance = spread * estimate.design_variance(weights) * rows / (rows - 1)
    z = sums / np.sqrt(np.where(variance > 0, variance, np.inf))
    # A sum of even coin flips has short tails, like a correlation of this many pairs.
    shortness = np.maximum(6 - 1 / (spread + 1e-14), 1e-6)
    pairs = 6 * estimate.effective_units(weights) / shortness
    t = z * np.sqrt(pairs / np.maximum(pairs - z * z, 1))
    third = (1 - 2 * share) * spread * (weights**2 * weights @ estimate.mass**-2)
    skewness = third / (variance + 1e-100) ** 1.5
    return _unskewed(normal_score(t, pairs - 1), _UNSKEWING * skewness), variance


def _student(
    sums: Floats,
    estimate: BinnedMeans,
    windows: Windows,
    rule: Callable[[Floats, Floats, Floats], tuple[Floats, Floats]],
) -> tuple[Floats, Floats]:
    """Z and the variance, by a `rule` on the residuals of the window's own fit."""
    weights, pooling = windows.weights, (windows.kernel + windows.pooling) / 2
    variance, freedom = rule(weights, pooling, windows.misfit(estimate.means))
    if estimate.plain:
        common, prior = _common_variance(estimate)
        common = common * estimate.design_variance(weights)
        variance = (freedom * variance + prior * common) / (freedom + prior)
        freedom = freedom + prior
    t = sums / np.sqrt(variance + estimate.rounding(weights) ** 2)
    return normal_score(t, freedom), variance


def normal_score(t: Floats, freedom: Floats) -> Floats:
    """The normal value with the tail of Student's t, after Wallace (1959)."""
    shrink = (8 * freedom + 1) / (8 * freedom + 3)
    ratio = np.minimum(np.abs(t), 1e100) ** 2 / freedom
    return np.sign(t) * shrink * np.sqrt(freedom * np.log1p(ratio))


def _unskewed(z: Floats, skewness: Floats) -> Floats:
    """Shorten the long tail, by the root of the deviance of a Poisson count so skewed."""
    s = np.maximum(z * skewness, 1e-4)
    return z * np.sqrt(2 * ((1 + s) * np.log1p(s) - s)) / s


def _common_variance(estimate: BinnedMeans) -> tuple[Floats, Floats]:
    """The variance within bins, and the degrees of freedom that a window may borrow.

    The more it differs between stretches of x, the fewer (after Smyth, 2004).
    """
    free = estimate.mass - 1
    block = np.arange(len(free)) * min(_BLOCKS, len(free)) // len(free)
    members = 1.0 * (block[:, None] == np.unique(block))
    members = members[:, free @ members >= 2]
    if members.shape[1] < 2:
        nothing = np.zeros((len(estimate.means), 1))
        return nothing, nothing
    squares = estimate.rows.second @ members
    freedom = free @ members
    logs = np.log(squares / freedom + 1e-300)
    excess = logs.var(axis=1, ddof=1) - np.mean(2 / freedom)
    prior = 1 / (np.maximum(excess, 0) / 2 + 1 / freedom.sum())
    common = squares.sum(axis=1) / freedom.sum()
    return common[:, None], np.minimum(prior * (common > 0), _MOST_PRIOR)[:, None]


def _surviving(sums: Floats, estimate: BinnedMeans, windows: Windows) -> Floats:
    """What is left of each contrast once the index is adjusted for within its window.

    Where x alone settles a response, the controls do nothing, and one coefficient for
    all of x would make up a slope there.
    """
    index = estimate.index
    assert index is not None
    slope = (
        index.covariance @ windows.kernel.T / (windows.kernel @ index.variance + 1e-12)
    )
    local = sums - slope * (windows.weights @ index.mean)
    return np.clip(local, np.minimum(sums, 0), np.maximum(sums, 0))


def _emphasis(table: CellTable, windows: Windows) -> Floats:
    """Less for a level that few of a window's rows lie beyond."""
    levels = len(table.responses.levels)
    below = (table.mass.cumsum(axis=1).T / table.mass.sum(axis=1))[:levels]
    share = np.clip(
        below @ windows.pooling.T, 0, 1 if table.responses.are_shares else 0.5
    )
    spread = share * (1 - share)
    spread[spread < 1e-14] = 0
    emphasis = np.sqrt(spread / (spread + _RIDGE))
    return emphasis / (emphasis.max(axis=0) + 1e-300)
