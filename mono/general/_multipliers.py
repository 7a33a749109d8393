"""The null distribution: normal multipliers on the scores, with moment selection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from mono.core._scheme import Scheme
from mono.core._types import Floats, Indices
from mono.general._cells import CellTable
from mono.general._contrasts import Contrasts
from mono.general._means import BinnedMeans, UnitScores
from mono.general._windows import Windows
from mono_cy import _binned

_BATCH_NUMBERS = 2**16  # of noise, so that a batch stays in the cache
# The draws need only the contrasts' correlations, for which these are plenty.
_MOST_MULTIPLIERS = 512
# Among many levels of y, more contrasts look slack by chance.
_MARGIN, _MARGIN_OF_LEVELS = 0.45, 0.8
_NEIGHBOURING_ROWS = 12


@dataclass(frozen=True)
class Multipliers:
    """One group's contrasts under the null. Each is normal, with its emphasis as sd."""

    root: Floats  # (levels, bins, units), or (bins, levels, levels) if by_bin
    by_bin: bool
    weights: Floats
    scale: Floats
    shifts: Floats
    floor: Floats  # the largest shifts of the contrasts whose residuals all vanish

    @classmethod
    def of(
        cls,
        estimate: BinnedMeans,
        table: CellTable,
        counts: Indices,
        windows: Windows,
        contrasts: Contrasts,
    ) -> "Multipliers":
        """Find the contrasts' correlations, and shift those that are clearly slack."""
        weights = windows.weights
        if estimate.units is None:
            root = _root_by_bin(estimate, table, counts)
            variance = np.sum(root**2, axis=2).T @ (weights**2).T
        else:
            root = _root_by_unit(estimate.means, estimate.units)
            gram = root @ root.transpose(0, 2, 1)
            variance = np.sum((weights @ gram) * weights, axis=2)
        emphasis = contrasts.emphasis
        random = variance > estimate.rounding(weights) ** 2
        scale = emphasis / np.sqrt(np.where(random, variance, np.inf))
        # The margin grows without bound, so a contrast of mean zero ends up unshifted.
        margin = _MARGIN if len(emphasis) == 1 else _MARGIN_OF_LEVELS
        margin *= np.sqrt(np.log(np.log(max(float(counts.sum()), 100))))
        slack = np.minimum(np.array([-contrasts.z, contrasts.z]) + margin, 0)
        shifts = np.where(emphasis > 0, emphasis * slack - windows.penalty, -np.inf)
        weights, scale, shifts = map(np.ascontiguousarray, (weights, scale, shifts))
        floor = shifts.max(axis=(1, 2), where=~random, initial=-np.inf)
        return cls(root, estimate.units is None, weights, scale, shifts, floor)

    def suprema(self, rng: Generator, size: int) -> Floats:
        """The statistic for falls and that for rises, in each of `size` draws."""
        levels, bins = len(self.scale), self.weights.shape[1]
        if self.by_bin:
            normal = Scheme(bins * levels).multipliers(rng, size)
            noise = np.empty((levels, bins, size))
            # With one level the two agree, and matmul is several times as slow.
            product = np.multiply if levels == 1 else np.matmul
            product(self.root, normal.reshape(bins, levels, size), noise.swapaxes(0, 1))
        else:
            normal = Scheme(self.root.shape[2]).multipliers(rng, size)
            sums = self.root.reshape(levels * bins, -1) @ normal.T
            noise = sums.reshape(levels, bins, size)
        largest = _binned.suprema(noise, self.weights, self.scale, self.shifts)
        return np.maximum(largest, self.floor + Scheme(1).multipliers(rng, size))


def batch_size(groups: Sequence[Multipliers]) -> int:
    """Draws for one stream: a whole number of the kernel's blocks."""
    numbers = sum(len(group.scale) * group.weights.shape[1] for group in groups)
    return 128 * max(1, _BATCH_NUMBERS // (128 * numbers))


def draw(groups: Sequence[Multipliers], rng: Generator, size: int) -> Floats:
    """The largest over the groups.

    They are drawn as independent. If they share clusters, the level is still at most
    Bonferroni's, which is 0.0513 for 0.05.
    """
    return np.stack([group.suprema(rng, size) for group in groups]).max(axis=0)


def _root_by_bin(estimate: BinnedMeans, table: CellTable, counts: Indices) -> Floats:
    """A bin's sum of normal multipliers is itself normal: the root of its covariance."""
    rows = np.cumsum(counts) - counts / 2
    near = 1.0 * (np.abs(rows[:, None] - rows) <= _NEIGHBOURING_ROWS)
    about = estimate.means * estimate.mass @ near / (estimate.mass @ near)
    gaps, slope = table.gaps(about), table.responses.slope
    products = (gaps * table.squares[..., None]).transpose(0, 2, 1) @ gaps
    products += (slope.T * (table.squares * table.variance)[:, None]) @ slope
    covariance = np.tensordot(near, products, 1)
    per_square = np.diag(estimate.design) / (near @ estimate.rows.squares)
    covariance *= per_square[:, None, None]
    sd = np.sqrt(np.einsum("jll->jl", covariance))
    # What rounding leaves of a constant response would get a correlation of its own.
    varies = sd > 1e-12 * np.abs(about.T) + 1e-150
    inverse = np.divide(1, sd, out=np.zeros_like(sd), where=varies)
    correlation = covariance * inverse[:, :, None] * inverse[:, None]
    return sd[..., None] * np.linalg.cholesky(correlation + 1e-6 * np.eye(sd.shape[1]))


def _root_by_unit(means: Floats, units: UnitScores) -> Floats:
    # A bin that is one cluster has no residual of its own, so it borrows its neighbours'.
    places = np.arange(means.shape[1])
    near = 1.0 * (np.abs(places[:, None] - places) <= 2)
    hidden = (means - means @ near / near.sum(axis=0)) * np.sum(units.shares**2, axis=0)
    count = min(len(units.shares), _MOST_MULTIPLIERS)
    root = np.zeros((count, *means.shape))
    for start in range(0, len(units.shares), count):
        some = slice(start, start + count)
        scores = units.scores[some] + units.shares[some, None] * hidden
        root[: len(scores)] += scores
    return np.ascontiguousarray(root.transpose(1, 2, 0))
