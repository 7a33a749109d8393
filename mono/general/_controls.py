"""The estimates with controls: each response regressed on the bins and the controls."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from mono.core._ranks import mid_ranks
from mono.core._types import Floats, Indices
from mono.general._absorb import FixedEffects, Projection, indicators
from mono.general._bins import totals
from mono.general._group import Group, UntestableError
from mono.general._means import BinnedMeans, IndexMoments, RowMoments, UnitScores
from mono.general._responses import Responses
from mono.general._slopes import slopes_within
from mono.general._units import arbitrary, bundled
from mono_cy import _binned

X_ABSORBED = (
    "the controls absorb x, and leave no change in it to compare; leave out those that "
    "determine it"
)
_ABSORBED = 1e-9  # the share of a direction of the bins that controls must leave
_MOST_KNOTS = 12
_CHUNK = 8192


class BinRegression:
    """Frisch-Waugh-Lovell on the bins' dummies and `slopes`, which stay sparse."""

    def __init__(
        self,
        bin_: Indices,
        slopes: sparse.csr_array,
        projection: Projection,
        index: Floats,
    ) -> None:
        self.bin, self.projection, self.index = bin_, projection, index
        effects = projection.effects
        self.w, self.mass = effects.w, totals(bin_, effects.w)
        bins = len(self.mass)
        self.sum_by_bin = indicators(bin_, bins, self.w).T
        self.terms = sparse.hstack([indicators(bin_, bins), slopes], format="csr")
        self._sum_by_term = (sparse.diags_array(self.w) @ self.terms).T
        crossed = (self._sum_by_term @ effects.dummies).toarray().T
        self._on_effects = effects.coefficients(crossed)
        self._on_basis = (self._sum_by_term @ projection.basis).T
        whole = (self._sum_by_term @ self.terms).toarray()
        gram = whole - crossed.T @ self._on_effects - self._on_basis.T @ self._on_basis

        root = np.sqrt(np.diag(whole))[:, None]
        sizes, axes = np.linalg.eigh(gram / root / root.T)
        axes, kept = axes / root, sizes > _ABSORBED
        self.absorbed = (axes[:, ~kept] / np.abs(axes[:, ~kept]).max(axis=0))[:bins]
        # A constant alone would leave this much of each dummy.
        self._free = np.maximum(1 - self.mass / self.mass.sum(), 1e-15)
        left = np.diag(gram)[:bins] / self._free
        self.information = np.where(left > _ABSORBED * self.mass, left, 0.0)
        # θ is fixed up to a constant. This inverse gives the one of mean zero.
        self._inverse = axes[:, kept] / sizes[kept] @ axes[:, kept].T
        seen = self.mass * (self.information > 0)
        self._inverse[:bins] -= seen @ self._inverse[:bins] / (seen.sum() + 1e-300)

    def fit(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """For each column: θ at the controls' mean, the values less x's part, and u."""
        sums = self._sum_by_term @ self.projection.residuals(values)
        coefficients = self._inverse @ sums
        theta = coefficients[: len(self.mass)]
        theta += (self.w @ values - self.mass @ theta) / self.mass.sum()
        rest = values - self.terms @ coefficients
        return theta, rest, self.projection.residuals(rest)

    def controls_part(self, values: Floats) -> Floats:
        """What the controls add to one variable."""
        _, rest, residuals = self.fit(values[:, None])
        return (rest - residuals)[:, 0]

    def without_controls(self, y: Floats) -> Floats:
        """Y with the controls at their mean."""
        middle, size = np.median(y), np.ptp(y)
        part = self.controls_part((y - middle) / size)
        # Rows that are tied and have the same controls must stay tied.
        return y - size * part.round(12)

    def influence(self) -> Iterator[tuple[slice, Floats, Floats]]:
        """In chunks: each row's weight in each θ, and what is left of its own dummy."""
        dummies, basis = self.projection.effects.dummies, self.projection.basis
        for start in range(0, len(self.w), _CHUNK):
            rows = slice(start, start + _CHUNK)
            left = self.terms[rows].toarray() - dummies[rows] @ self._on_effects
            left -= basis[rows] @ self._on_basis
            own = np.arange(len(left)), self.bin[rows]
            weights = self.w[rows, None] * (left @ self._inverse[: len(self.mass)].T)
            yield rows, weights, np.maximum(left[own], 0) / self._free[own[1]]


def regression_on(group: Group, bin_: Indices) -> BinRegression:
    """On the controls, and on a linear spline in their part of y's normal score."""
    n = len(bin_)
    w = np.ones(n) if group.weights is None else group.weights
    effects = FixedEffects(group.factors, w)
    numeric = np.array(group.numeric).reshape(-1, n).T
    projection = Projection(effects, numeric)
    if projection.absorbs(group.x):
        raise UntestableError(X_ABSORBED)
    if projection.absorbs(group.y):
        raise UntestableError("the controls explain y exactly; leave out those that do")

    _, ranks, place = mid_ranks(group.y)
    slopes = slopes_within(group.x, bin_, w)
    linear = BinRegression(bin_, slopes, projection, np.zeros(n))
    index = linear.controls_part(ndtri(ranks)[place])
    count = min(int(n**0.3), _MOST_KNOTS)
    knots = np.quantile(index, np.arange(1, count + 1) / (count + 1))
    spline = index[:, None] - knots
    spline[spline < 1e-9] = 0  # or rounding at a knot could become a column
    projection = Projection(effects, np.hstack([numeric, spline]))
    return BinRegression(bin_, slopes, projection, index)


def adjusted_means(
    regression: BinRegression, responses: Responses, cluster: Indices | None
) -> BinnedMeans:
    """θ is each bin's coefficient."""
    w, bin_, mass = regression.w, regression.bin, regression.mass
    values, bins = responses.matrix(), len(mass)
    unadjusted = regression.sum_by_bin @ values / mass[:, None]
    theta, rest, residuals = regression.fit(values)
    moments = _index_moments(regression, residuals)

    marks = regression.projection.residuals(arbitrary(bins)[bin_, None])[:, 0]
    marks = w * (marks + 2) * (residuals @ arbitrary(values.shape[1]) + np.pi)
    unit, count = bundled(np.arange(len(w)) if cluster is None else cluster, marks)
    # The overall mean has an error too. It cancels in contrasts, but not in a band.
    overall = indicators(unit, count, w / w.sum()).T @ rest
    del values, rest
    scores = np.repeat(overall[..., None], bins, axis=2)
    design, own = np.full((bins, bins), w @ w / w.sum() ** 2), np.empty(len(w))
    inflation = _inflation(regression, cluster)
    for rows, weights, own[rows] in regression.influence():
        _binned.add_scores(
            scores, unit[rows], residuals[rows] * inflation[rows], weights
        )
        design += weights.T @ weights

    shares = np.bincount(unit * bins + bin_, w * own, count * bins).reshape(count, bins)
    residuals *= _inflation(regression, None)
    squares = w * w * own
    by_bin = indicators(bin_, bins, squares).T
    return BinnedMeans(
        theta.T,
        unadjusted.T,
        regression.information,
        design,
        RowMoments(
            totals(bin_, squares, bins),
            totals(bin_, squares**2, bins),
            (by_bin @ residuals).T,
            (by_bin @ residuals**2).T,
        ),
        UnitScores(scores, shares / (shares.sum(axis=0) + 1e-300)),
        clustered=cluster is not None,
        index=moments,
        absorbed=regression.absorbed,
    )


def _index_moments(regression: BinRegression, residuals: Floats) -> IndexMoments:
    def average(values: Floats) -> Floats:
        return (regression.sum_by_bin @ values).T / regression.mass

    mean = average(regression.index)
    gap = regression.index - mean[regression.bin]
    return IndexMoments(mean, average(gap**2), average(gap[:, None] * residuals))


def _inflation(regression: BinRegression, cluster: Indices | None) -> Floats:
    """What restores the residuals' size. Effects within a cluster cost its sum nothing."""
    effects = regression.projection.effects
    costly = [cluster is None or not _nested(f, cluster) for f in effects.factors]
    slopes = regression.terms.shape[1] - len(regression.mass)
    spent = regression.projection.basis.shape[1] + slopes
    spent += sum(
        (size - 1) * c for size, c in zip(effects.sizes[1:], costly[1:], strict=True)
    )
    left = max(len(effects.w) - effects.sizes[0], 1)
    kept = max(1 - spent / left, 0.05) * (1 - costly[0] * effects.leverage())
    return 1 / np.sqrt(np.maximum(kept, 1e-3))[:, None]


def _nested(factor: Indices, cluster: Indices) -> bool:
    home = np.empty(factor.max() + 1, dtype=np.intp)
    home[factor] = cluster
    return bool(np.all(home[factor] == cluster))
