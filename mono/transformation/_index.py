"""The coefficients: Cavanagh and Sherman's (1998) monotone rank estimator, smoothed.

It maximises the sum over pairs of (R_i - R_j) S((Z_i - Z_j) / h), where R is the rank
of y and S is a smooth step. The search is over indices of unit variance, so that it
does not depend on the units or the order of the columns.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from mono.core._errors import InputError
from mono.core._types import Floats
from mono.transformation._scales import IndexScales, inliers
from mono_cy import _smooth_pairs

_WIDTH = 1.0
_MOST_STEPS = 100
_LONGEST_STEP = 0.3


@dataclass(frozen=True)
class Index:
    """Coefficients with |coef[0]| = 1, and each row's effect on their direction."""

    coef: Floats
    # The error in `coef`, up to its scale, is about the sum of these rows.
    effects: Floats
    width: float | None = None  # h, if the coefficients were searched for
    left_out: int = 0

    @property
    def influence(self) -> Floats:
        """Assumption 7's Omega, over n, with a first column of zeros."""
        return self.effects - np.outer(self.effects[:, 0], self.coef / self.coef[0])

    @property
    def standard_errors(self) -> Floats:
        """Of the sandwich form."""
        return np.linalg.norm(self.influence, axis=0)

    def resampled(self, counts: Floats) -> Floats:
        """The coefficients of a resample, by one Newton step from the estimate."""
        coef = self.coef + (counts - 1) @ self.effects
        return coef / max(abs(coef[0]), 1e-12)


def known_index(coef: Floats, n: int) -> Index:
    """Coefficients that carry no sampling error."""
    return Index(coef / abs(coef[0]), np.zeros((n, len(coef))))


def estimate_index(x: Floats, ranks: Floats, names: tuple[str, ...]) -> Index:
    """Estimate the coefficients from the mid-ranks of y."""
    if x.shape[1] == 1:
        falling = IndexScales(x[:, 0], ranks).correlation < 0
        return known_index(np.array([-1.0 if falling else 1.0]), len(x))

    # A far-out row has no neighbour to be compared with, but would set the scale.
    kept = np.logical_and.reduce([inliers(column) for column in x.T])
    white, back = _whitened(x[kept], names)
    ranks = ranks[kept] - ranks[kept].mean()
    direction = _unit(white.T @ ranks)
    for factor in (3 * _WIDTH, _WIDTH):  # the wider pass steps over local maxima
        width = IndexScales(white @ direction, ranks).resolution(factor)
        direction = _climb(white, ranks, width, direction)

    coef = back @ direction
    scale = abs(coef[0])
    if scale < 1e-9 * np.linalg.norm(back[0]):
        raise InputError(
            f"the first column of x, {names[0]}, has no effect on y, so its coefficient "
            "cannot be 1 or -1. Put a column with a clear effect first."
        )
    effects = np.zeros_like(x)
    effects[kept] = _effects(white, ranks, width, direction) @ back.T / scale
    return Index(coef / scale, effects, width / scale, int(np.sum(~kept)))


def _unit(vector: Floats) -> Floats:
    size = np.linalg.norm(vector)
    return vector / size if size > 0 else np.eye(len(vector))[0]


def _whitened(x: Floats, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Uncorrelated columns of variance one, and the matrix that makes them of x."""
    x = x - x.mean(axis=0)
    sizes = np.linalg.norm(x, axis=0)
    sizes[sizes == 0] = 1.0
    triangle = np.linalg.qr(x / sizes, mode="r")
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) < 1e-6)
    if len(redundant):
        raise InputError(
            f"x is collinear: {names[redundant[0]]} is a constant plus a combination of "
            "the columns before it. Drop it; the model needs no intercept, and one "
            "dummy fewer than there are categories."
        )
    back = np.linalg.inv(triangle) / sizes[:, None] * np.sqrt(len(x))
    return x @ back, back


class _Criterion:
    """The criterion at one direction, and Newton's step along the sphere."""

    def __init__(
        self, x: Floats, ranks: Floats, width: float, direction: Floats
    ) -> None:
        z = x @ direction / width
        self.order = np.argsort(z)
        self.z, self.ranks = z[self.order], ranks[self.order]
        self.x = x.take(self.order, axis=0)
        columns = np.column_stack([np.ones(len(z)), self.ranks, self.x])
        step, self.near, slope = _smooth_pairs.pair_sums(self.z, columns)
        x, ranks, pairs = self.x, self.ranks, len(z) ** 2

        self.value = ranks @ step[:, 0] / pairs
        self.per_row = 1 / (width * pairs)
        self.excess = ranks * self.near[:, 0] - self.near[:, 1]
        self.gradient = self.excess @ x * self.per_row
        cross = (x * ranks[:, None]).T @ slope[:, 2:]
        own = (x * (ranks * slope[:, 0] - slope[:, 1])[:, None]).T @ x
        hessian = (own - cross - cross.T) * self.per_row / width
        hessian -= (direction @ self.gradient) * np.eye(len(direction))

        tangent = null_space(direction[None])
        curvatures, axes = np.linalg.eigh(tangent.T @ hessian @ tangent)
        axes = tangent @ axes
        # Sizes, so that the step goes uphill where the criterion is not concave.
        self.inverse = axes / np.maximum(np.abs(curvatures), 1e-8) @ axes.T


def _climb(x: Floats, ranks: Floats, width: float, direction: Floats) -> Floats:
    here = _Criterion(x, ranks, width, direction)
    step = here.inverse @ here.gradient
    for _ in range(_MOST_STEPS):
        length = float(np.linalg.norm(step))
        trial = _unit(direction + step / max(length / _LONGEST_STEP, 1))
        if length < 1e-6:
            return trial
        there = _Criterion(x, ranks, width, trial)
        if there.value >= here.value:
            direction, here, step = trial, there, there.inverse @ there.gradient
        else:
            step *= min(length, _LONGEST_STEP) / length / 2
    return direction


def _effects(x: Floats, ranks: Floats, width: float, direction: Floats) -> Floats:
    """Each row's term in the projection of the gradient, times the inverse Hessian."""
    at = _Criterion(x, ranks, width, direction)
    x, ranks = at.x, at.ranks[:, None]
    products = _smooth_pairs.pair_sums(at.z, ranks * x)[1]
    scores = at.excess[:, None] * x - ranks * at.near[:, 2:] + products
    effects = np.empty_like(x)
    effects[at.order] = (scores - scores.mean(axis=0)) * at.per_row @ at.inverse
    return effects
