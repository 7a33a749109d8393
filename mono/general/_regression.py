"""One regression over all of x: on a few wide bins, the controls and a fixed effect."""

import numpy as np
from scipy.linalg import cho_solve, lapack

from mono.core._types import Floats, Indices
from mono.general._design import Design
from mono.general._group import homes
from mono_cy import _binned, _local_fit

_COLLINEAR = 1e-9  # the share of a column's squares that must be its own


class Regression:
    """Weighted least squares of each column of g. Rows are sorted by their effect."""

    def __init__(
        self,
        g: Floats,
        bin_: Indices,
        controls: Design,
        weights: Floats,
        starts: Indices,
        x: Floats | None = None,
    ) -> None:
        """With x, each bin also gets a slope in it.

        Or a control that moves with x is credited with what the curve does in a bin.
        """
        self._bin, self._weights, self._starts = bin_, weights, starts
        self.mass = np.bincount(bin_, weights)
        slopes = [] if x is None else [Design.dummies(bin_, self._centred(x))]
        self._design = Design.joined([controls, *slopes, Design.dummies(bin_)])
        self._controls, p = controls.width, self._design.width - len(self.mass)

        self._within = self._demeaned(g.copy())
        arrays, one = self._design.arrays, np.zeros(len(g), dtype=np.intp)
        products = _local_fit.products(*arrays, self._within, weights, one, 1)[0, :, :-1]
        gram, self._sums = products[: self._design.width], products[-g.shape[1] :].T
        self._sizes = np.sqrt(gram.diagonal()) + 1e-100
        gram -= _binned.effect_products(*arrays, weights, starts)
        self._gram = gram

        crossed = gram[p:, :p].T
        solved, self.rank = self._solve(np.hstack([crossed, self._sums[:p]]))
        on_bins, on_g = np.split(solved, [len(self.mass)], axis=1)
        left = gram[p:, p:] - crossed.T @ on_bins
        root = self._sizes[p:, None]
        values, axes = np.linalg.eigh(left / root / root.T)
        axes, kept = axes / root, values > _COLLINEAR
        # θ is fixed only up to a constant. This inverse gives the one of mean zero.
        inverse = axes[:, kept] / values[kept] @ axes[:, kept].T
        lost = axes[:, ~kept] / np.abs(axes[:, ~kept]).max(axis=0)
        shares = self.mass * (left.diagonal() > _COLLINEAR * self.mass)
        shares /= shares.sum() + 1e-300
        inverse -= (inverse @ shares)[:, None]
        self.known = np.abs(lost - shares @ lost).max(axis=1) < 1e-6
        self._influence = np.vstack([-on_bins @ inverse, inverse])
        self.theta = self._influence.T @ self._sums
        self._coefficients = np.vstack([on_g - on_bins @ self.theta, self.theta])
        self.residuals = self._within - self._demeaned(self._design @ self._coefficients)

    def influence(self) -> Floats:
        """Each row's weight in each bin's θ."""
        influence = self._demeaned(self._design @ self._influence)
        influence *= self._weights[:, None]
        return influence

    def part_of_x(self) -> Floats:
        """What the bins and their slopes add to g."""
        own = self._coefficients.copy()
        own[: self._controls] = 0
        return self._design @ own

    def on_controls(self) -> tuple[Floats, Floats]:
        """The columns of g less their fixed effect, and less the other controls too."""
        within = self._within
        coefficients = np.zeros((self._design.width, within.shape[1]))
        coefficients[: self._controls] = self._solve(self._sums[: self._controls])[0]
        return within, within - self._demeaned(self._design @ coefficients)

    def _solve(self, sums: Floats) -> tuple[Floats, int]:
        """Coefficients on the first columns, skipping collinear ones, and their rank."""
        p, solved = len(sums), np.zeros_like(sums)
        sizes = self._sizes[:p, None]
        scaled = self._gram[:p, :p] / sizes / sizes.T
        if not p or scaled.diagonal().max() <= _COLLINEAR:
            return solved, 0
        root, order, rank, _ = lapack.dpstrf(scaled, tol=_COLLINEAR, lower=True)
        own = order[:rank] - 1
        factor = root[:rank, :rank], True
        solved[own] = cho_solve(factor, (sums / sizes)[own], check_finite=False)
        return solved / sizes, rank

    def _demeaned(self, values: Floats) -> Floats:
        _binned.demean(values, self._weights, self._starts)
        return values

    def _centred(self, x: Floats) -> Floats:
        """Of mean zero in each bin, so that θ stays the bin's mean."""
        gaps = x - homes(self._bin, x)[self._bin]  # exactly zero in a bin of one value
        gaps /= np.abs(gaps).max() + 1e-300
        return gaps - (np.bincount(self._bin, self._weights * gaps) / self.mass)[self._bin]
