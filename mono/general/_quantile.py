"""One quantile: how far a window is from having a value that separates its halves.

If the τ-quantile does not fall, some q has a share of at least τ at or below it on the
left, and of at most τ strictly below it on the right. That holds with atoms too, and the
distance from the nearest such q is asymptotically normal whatever the densities.
"""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Indices
from mono.general._bins import Bins
from mono.general._contrasts import Contrasts, normal_score
from mono.general._means import BinnedMeans
from mono.general._responses import Responses
from mono.general._windows import Windows

_MOST_CELLS = 2048
_JAGGEDNESS = 0.9
_REFERENCES = 12
_LARGEST_CORRELATION = 0.98


@dataclass(frozen=True)
class QuantileTable:
    """Each bin's distribution function, on a grid that is fine beside its error."""

    tau: float
    y: Floats
    cells: Bins
    below: Floats  # (bins, cells + 1), from 0 to 1

    @classmethod
    def of(
        cls, tau: float, bin_: Indices, bins: int, y: Floats, w: Floats | None
    ) -> "QuantileTable":
        """Sum the rows."""
        count = min(int(6 * np.sqrt(len(y) / (tau * (1 - tau)))), _MOST_CELLS)
        cells = Bins.cut(np.sort(y), count)
        place = bin_ * (len(cells) + 1) + cells.locate(y) + 1
        sums = (
            np.bincount(place, w, bins * (len(cells) + 1)).reshape(bins, -1).cumsum(1)
        )
        return cls(tau, y, cells, sums / sums[:, -1:])

    def references(self, windows: Windows) -> Responses:
        """A few levels near the windows' quantiles, at which errors are estimated."""
        gaps = np.abs(windows.kernel @ self.below[:, 1:-1] - self.tau).round(12)
        cuts = np.sort(gaps.argmin(axis=1))
        cuts = np.unique(cuts[np.linspace(0, len(cuts) - 1, _REFERENCES).astype(int)])
        return Responses.above(self.y, self.cells.high[cuts], self.cells.low[cuts + 1])

    def nearest_reference(
        self, estimate: BinnedMeans, kernel: Floats
    ) -> tuple[Indices, Floats]:
        """For each kernel, that level, and the factor from its variance to τ's."""
        share = np.clip(1 - estimate.unadjusted @ kernel.T, 0, 1)
        spread = share * (1 - share)
        level = np.argmin(np.abs(share - self.tau).round(12) + (spread < 1e-12), axis=0)
        spread = spread[level, np.arange(len(kernel))]
        target = self.tau * (1 - self.tau)
        return level, np.where(spread < 1e-12, 0.0, target / np.maximum(spread, 1e-12))

    def variance(
        self, estimate: BinnedMeans, weights: Floats, scaled: Floats, factor: Floats
    ) -> Floats:
        """A share's variance at τ: `scaled`, unless that of independent rows is due."""
        independent = self.tau * (1 - self.tau) * estimate.design_variance(weights)
        if estimate.plain:
            return independent
        return np.maximum(scaled * factor, np.where(factor > 0, 0.5, 1) * independent)


def quantile_contrasts(
    estimate: BinnedMeans, table: QuantileTable, windows: Windows
) -> Contrasts:
    """Each window's distance from a rising quantile, and from a falling one."""
    level, factor = table.nearest_reference(estimate, windows.kernel)
    own = level, np.arange(len(windows))
    misfit = windows.misfit(estimate.means)
    halves = np.maximum(-windows.weights, 0), np.maximum(windows.weights, 0)
    gaps, variances = [], []
    for half in halves:
        scaled = factor
        if not estimate.plain:
            scaled = estimate.variance(half, windows.pooling, misfit)[0][own]
        variances.append(table.variance(estimate, half, scaled, factor))
        controls = ((estimate.unadjusted - estimate.means) @ half.T)[own]
        shares = half @ table.below + controls[:, None]
        gaps.append((shares - table.tau) / np.sqrt(variances[-1])[:, None])
    correlation = np.zeros((len(windows), 1))
    if estimate.units is not None:
        shared = estimate.covariance(*halves, misfit)[own] * factor
        correlation[:, 0] = shared / np.sqrt(variances[0] * variances[1])
    correlation = np.clip(correlation, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)

    left, right = gaps
    distance = _distance(right, left, correlation) - _distance(left, right, correlation)
    # The least distance along a jagged path falls short by the order of Bahadur's remainder.
    beyond = table.tau * (1 - table.tau) * 4 / estimate.design_variance(windows.weights)
    distance += np.clip(distance, -1, 1) * _JAGGEDNESS * beyond**-0.25
    if not estimate.plain:
        distance = normal_score(distance, estimate.freedom(windows.weights))
    z, emphasis = np.zeros((2, len(estimate.means), len(windows)))
    z[own], emphasis[own] = distance, 1.0
    return Contrasts(z, emphasis)


def _distance(lower: Floats, upper: Floats, correlation: Floats) -> Floats:
    """From having the quantile of `lower` at or below that of `upper`."""
    # Both should be at most zero at some q; their correlation has the other sign.
    u, v, rho = -lower[:, 1:], upper[:, :-1], -correlation
    both = (u * u - 2 * rho * u * v + v * v) / (1 - rho**2)
    squares = np.where((u > 0) & (v <= rho * u), u * u, both)
    squares = np.where((v > 0) & (u <= rho * v), v * v, squares)
    squares[(u <= 0) & (v <= 0)] = 0
    return np.sqrt(squares.min(axis=1))
