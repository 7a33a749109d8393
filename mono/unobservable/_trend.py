"""A rough trend of y in x, to be taken out before smoothing.

If y is monotone in A, so is y - f(x), for any f. The kernel estimate of a distribution
is blurred by the change in y across a window, and this removes most of that change.
"""

from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from mono.core._types import Floats
from mono.unobservable._smoothing import spread
from mono_cy import _simplex

_KNOT_SHARES = (0.05, 0.35, 0.65, 0.95)


class Trend:
    """The part in x of an additive median regression of y on splines in x and z."""

    def __init__(self, x: Floats, y: Floats, z: Floats) -> None:
        self._bases = [_basis(column) for column in x.T]
        terms = self._terms(x)
        design = np.column_stack([np.ones(len(y)), terms, *(_basis(c)(c) for c in z.T)])
        coef = _simplex.solve(np.ascontiguousarray(design), y, np.ones(len(y)), 0.5)[0]
        self._coef = coef[1 : 1 + terms.shape[1]]

    def __call__(self, x: Floats) -> Floats:
        """The trend, which is zero at x = 0."""
        # Unlike a matrix product, this gives equal rows exactly equal values.
        return np.sum(self._terms(x) * self._coef, axis=1)

    def _terms(self, x: Floats) -> Floats:
        pairs = zip(self._bases, x.T, strict=True)
        return np.hstack(
            [basis(column) - basis(np.zeros(1)) for basis, column in pairs]
        )


def _basis(values: Floats) -> "partial[Floats]":
    """Natural cubic splines without the constant; a line if ties leave too few knots."""
    knots = np.unique(
        np.sort(values)[(len(values) * np.array(_KNOT_SHARES)).astype(int)]
    )
    if len(knots) < 2:
        knots = knots + np.array([0.0, spread(values)])
    return partial(
        _natural, CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    )


def _natural(spline: CubicSpline, values: Floats) -> Floats:
    """Straight for one span beyond the outer knots and flat after, to tame outliers."""
    low, high = spline.x[[0, -1]]
    inner = np.clip(values, low, high)
    beyond = np.clip(values - inner, low - high, high - low)
    return spline(inner) + beyond[:, None] * spline(inner, 1)
