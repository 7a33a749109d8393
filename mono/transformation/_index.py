"""The coefficients: Cavanagh and Sherman's (1998) monotone rank estimator, smoothed.

It maximises the sum over pairs of (R_i - R_j) S((Z_i - Z_j) / h), where R is the rank
of y and S is a smooth step; `_pairs` says what replaces R_i - R_j under censoring. The
search is over indices of unit variance, so that it does not depend on the units or the
order of the columns.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import null_space

from mono.core._errors import InputError
from mono.core._types import Floats, Indices
from mono.transformation._clumps import centred, find_clumps, group_means, scales_within
from mono.transformation._pairs import CensoredPairs, RankPairs
from mono.transformation._sample import Sample
from mono.transformation._scales import IndexScales, inliers

_WIDTH = 1.0
_MOST_STEPS = 100
_LONGEST_STEP = 0.3


@dataclass(frozen=True)
class Index:
    """Coefficients with |coef[0]| = 1, and each row's effect on their direction."""

    coef: Floats
    # The error in `coef`, up to its scale, is about the weighted sum of these rows.
    effects: Floats
    width: float | None = None  # h, if the coefficients were searched for
    left_out: int = 0

    @property
    def influence(self) -> Floats:
        """Assumption 7's Omega, over n, with a first column of zeros."""
        return self.effects - np.outer(self.effects[:, 0], self.coef / self.coef[0])

    def resampled(self, changes: Floats) -> Floats:
        """The coefficients after these changes in the weights, by one Newton step."""
        coef = self.coef + changes @ self.effects
        return coef / max(abs(coef[0]), 1e-12)

    def holding(
        self, sample: Sample, coef: Floats, groups: Indices, loose: Floats
    ) -> "Index":
        """With `coef`, whose loose directions are estimated by other means.

        The effects then keep the groups' places, and the spread within them.
        """
        x, weights = sample.x, sample.weights * inliers(sample.x @ coef)
        within = centred(x, groups, weights)
        along = (weights * (within @ coef)) @ within
        effects = self.effects - np.outer(self.effects @ along, coef / (along @ coef))
        means = group_means(x, groups, weights)
        means -= means.mean(axis=0)
        effects -= effects @ (loose @ np.linalg.pinv(means @ loose) @ means).T
        return replace(self, coef=coef, effects=effects)


def known_index(coef: Floats, n: int) -> Index:
    """Coefficients that carry no sampling error."""
    return Index(coef / abs(coef[0]), np.zeros((n, len(coef))))


def estimate_index(sample: Sample, ranks: Floats, names: tuple[str, ...]) -> Index:
    """Estimate the coefficients from the order of y."""
    x = sample.x
    if x.shape[1] == 1:
        falling = IndexScales(x[:, 0], ranks, sample.weights).correlation < 0
        return known_index(np.array([-1.0 if falling else 1.0]), len(x))

    # A far-out row has no neighbour to be compared with, but would set the scale.
    kept = np.logical_and.reduce([inliers(column) for column in x.T])
    w = sample.weights[kept]
    white, back = _whitened(x[kept], w, names)
    ranks = ranks[kept] - w @ ranks[kept] / w.sum()
    pairs: RankPairs | CensoredPairs = RankPairs(ranks)
    if sample.censored:
        pairs = CensoredPairs.of(sample.y[kept], sample.event[kept])
    direction = _unit((w * ranks) @ white)
    for factor in (3 * _WIDTH, _WIDTH):  # the wider pass steps over local maxima
        z = white @ direction
        scales = scales_within(z, ranks, w, find_clumps(z))
        width = scales.resolution(factor)
        if width < 1e-9:  # each clump is a single value
            width = IndexScales(z, ranks, w).resolution(factor)
        at = _climb(partial(_Criterion, white, w, pairs, width), direction)
        direction = at.direction

    coef = back @ direction
    scale = abs(coef[0])
    if scale < 1e-9 * np.linalg.norm(back[0]):
        raise InputError(
            f"the first column of x, {names[0]}, has no effect on y, so its coefficient "
            "cannot be 1 or -1. Put a column with a clear effect first."
        )
    effects = np.zeros_like(x)
    effects[kept] = at.effects() @ back.T / scale
    return Index(
        coef / scale, effects, width / scale, int(np.sum(~kept[sample.units.row]))
    )


def _unit(vector: Floats) -> Floats:
    size = np.linalg.norm(vector)
    return vector / size if size > 0 else np.eye(len(vector))[0]


def _whitened(x: Floats, w: Floats, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Uncorrelated columns of variance one, and the matrix that makes them of x."""
    x = x - w @ x / w.sum()
    scaled = x * np.sqrt(w)[:, None]
    sizes = np.linalg.norm(scaled, axis=0)
    sizes[sizes == 0] = 1.0
    triangle = np.linalg.qr(scaled / sizes, mode="r")
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) < 1e-6)
    if len(redundant):
        raise InputError(
            f"x is collinear: {names[redundant[0]]} is a constant plus a combination of "
            "the columns before it. Drop it; the model needs no intercept, and one "
            "dummy fewer than there are categories."
        )
    back = np.linalg.inv(triangle) / sizes[:, None] * np.sqrt(w.sum())
    return x @ back, back


class _Criterion:
    """The criterion at one direction, and Newton's step along the sphere."""

    def __init__(
        self,
        x: Floats,
        w: Floats,
        pairs: RankPairs | CensoredPairs,
        width: float,
        direction: Floats,
    ) -> None:
        z = x @ direction / width
        order = np.argsort(z)
        z, x, w = z[order], x.take(order, axis=0), w[order]
        self.direction, self.pairs, self.rows = direction, pairs, (order, z, x, w)
        sums = pairs.sums(*self.rows)

        self.value, self.near = sums.total / w.sum() ** 2, sums.near
        self.per_row = 1 / (width * w.sum() ** 2)
        self.gradient = (w * sums.near) @ x * self.per_row
        own = (x * (w * sums.slope)[:, None]).T @ x
        hessian = (own - sums.cross) * self.per_row / width
        hessian -= (direction @ self.gradient) * np.eye(len(direction))

        tangent = null_space(direction[None])
        curvatures, axes = np.linalg.eigh(tangent.T @ hessian @ tangent)
        axes = tangent @ axes
        # Sizes, so that the step goes uphill where the criterion is not concave.
        self.inverse = axes / np.maximum(np.abs(curvatures), 1e-8) @ axes.T

    def effects(self) -> Floats:
        """Each row's term in the projection of the gradient, times the inverse Hessian."""
        order, _, x, w = self.rows
        scores = self.near[:, None] * x - self.pairs.neighbours(*self.rows)
        effects = np.empty_like(x)
        effects[order] = (scores - w @ scores / w.sum()) * self.per_row @ self.inverse
        return effects


def _climb(criterion: Callable[[Floats], _Criterion], start: Floats) -> _Criterion:
    here = criterion(start)
    step = here.inverse @ here.gradient
    for _ in range(_MOST_STEPS):
        length = float(np.linalg.norm(step))
        there = criterion(_unit(here.direction + step / max(length / _LONGEST_STEP, 1)))
        if length < 1e-6:
            return there
        if there.value >= here.value:
            here, step = there, there.inverse @ there.gradient
        else:
            step *= min(length, _LONGEST_STEP) / length / 2
    return here
