"""Unit-free measures of the data, from which the defaults are set."""

import numpy as np

from mono.core._types import Floats, Indices, Mask

_FENCE = 5


def run_edges(ordered: Floats, slack: float = 0.0) -> Indices:
    """Where each run of equal values starts, and then the number of values."""
    starts = np.ones(len(ordered) + 1, dtype=bool)
    np.greater(ordered[1:] - ordered[:-1], slack, out=starts[1:-1])
    return np.flatnonzero(starts)


def mid_ranks(edges: Indices) -> Floats:
    """The share of sorted values below each, with ties counting half, from their runs."""
    ranks = (edges[:-1] + edges[1:]) * (0.5 / edges[-1])
    return ranks if len(ranks) == edges[-1] else np.repeat(ranks, np.diff(edges))


def inliers(values: Floats) -> Mask:
    """All but the values that lie many times the central range outside it."""
    distinct = np.unique(values)
    if len(distinct) < 5:
        return np.ones(len(values), dtype=bool)
    cut = 1 + len(distinct) // 50
    low, high = distinct[cut], distinct[-1 - cut]
    return np.abs(values - (low + high) / 2) <= (_FENCE + 0.5) * (high - low)


class IndexScales:
    """How widely an index is spread, how finely, and how well it predicts y."""

    def __init__(self, z: Floats, y_ranks: Floats) -> None:
        order = np.argsort(z)
        self.ordered, self.n = z[order], len(z)
        spread = self.quantile(0.75) - self.quantile(0.25)
        # The standard deviation, were the index normal.
        self.spread = spread / 1.349 if spread > 0 else float(np.std(z[inliers(z)]))
        # Rounding must not tell apart rows with one value of the index.
        self._edges = run_edges(self.ordered, 1e-9 * self.spread)
        self.distinct = len(self._edges) - 1
        a, b = mid_ranks(self._edges) - 0.5, y_ranks[order] - y_ranks.mean()
        self.correlation = float(a @ b / max(np.sqrt((a @ a) * (b @ b)), 1e-300))

    def quantile(self, level: float) -> float:
        """A quantile of the index."""
        return float(self.ordered[round(level * (self.n - 1))])

    @property
    def unexplained(self) -> float:
        """The standard deviation of U over that of Z + U, were both normal."""
        return float(np.sqrt(max(1 - self.correlation**2, 0.05**2)))

    def resolution(self, factor: float) -> float:
        """A width that shrinks fast enough to leave no bias at the root-n rate.

        It is small beside both the index and the error, but bridges the usual gap
        between the values of a discrete index.
        """
        noise = self.unexplained / max(abs(self.correlation), self.unexplained)
        gaps = np.diff(self.ordered[self._edges[:-1]])
        width = factor * self.spread * noise * self.n ** (-1 / 3)
        return max(width, float(np.median(gaps)) if len(gaps) else 0.0)
