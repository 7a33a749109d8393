"""One regression over all of x: on a few wide bins, the controls and a fixed effect."""

import numpy as np
from scipy.linalg import cho_solve, lapack

from mono.core._types import Floats, Indices
from mono.general._group import homes
from mono.general._units import Units
from mono_cy import _binned, _local_fit
from mono_cy._design import Design

_COLLINEAR = 1e-9  # the share of a column's squares that must be its own


class Regression:
    """Weighted least squares of each column of g. Rows are sorted by their effect.

    `means` has each bin's mean with the controls at theirs, and `of_controls` each row's
    part that is due to them.
    """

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
        self.mass = np.bincount(bin_, weights).astype(float)
        slopes = [] if x is None else [Design.dummies(bin_, self._centred(x))]
        self._design = controls.joined(*slopes, Design.dummies(bin_))
        self._controls, p = controls.width, self._design.width - len(self.mass)

        self._within = self._demeaned(g.copy())
        one = np.zeros(len(g), dtype=np.intp)
        products = self._design.products(self._within, weights, one, 1)[0, :, :-1]
        gram, self._sums = products[: self._design.width], products[-g.shape[1] :].T
        self._sizes = np.sqrt(gram.diagonal()) + 1e-100
        gram -= self._design.effect_products(weights, starts)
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
        shares = shares / (shares.sum() + 1e-300)
        inverse -= (inverse @ shares)[:, None]
        self.known = np.abs(lost - shares @ lost).max(axis=1) < 1e-6
        self._influence = np.vstack([-on_bins @ inverse, inverse])
        theta = self._influence.T @ self._sums
        coefficients = np.vstack([on_g - on_bins @ theta, theta])
        self.residuals = self._within - self._demeaned(self._design @ coefficients)
        self.means = theta + (weights @ g - self.mass @ theta) / weights.sum()

        coefficients[: self._controls] = 0
        self.of_controls = g - self.residuals - self._design @ coefficients
        self.of_controls -= weights @ self.of_controls / weights.sum()

    def scores(self, units: Units, left: float) -> tuple[Floats, Floats]:
        """The units' scores for each response and bin, and their shares of each bin.

        The controls' mean has an error too. It cancels between bins, but not in a band.
        """
        terms = self._influence, self.residuals / np.sqrt(left), self.of_controls
        scores, leverage, shares = self._design.scores(
            *terms, self._weights, self._starts, self._bin, units.codes, len(units)
        )
        _local_fit.restore(scores, leverage, units.strata, units.losses)
        return scores, shares

    def distributions(self, cell: Indices) -> Floats:
        """Each bin's share at or below each cell of y, with the controls at their mean."""
        ones, rows = np.ones((len(cell), 1)), (self._weights, self._starts, self._bin)
        cells = cell[:, None], int(cell.max()) + 1
        shares = self._design.scores(self._influence, ones, 0 * ones, *rows, *cells)[0]
        return np.sort(np.clip(shares[:, 0].T.cumsum(axis=1), 0, 1))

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
        return _binned.demean(values, self._weights, self._starts)

    def _centred(self, x: Floats) -> Floats:
        """Of mean zero in each bin, so that θ stays the bin's mean."""
        gaps = x - homes(self._bin, x)[self._bin]  # exactly zero in a bin of one value
        gaps /= np.abs(gaps).max() + 1e-300
        means = np.bincount(self._bin, self._weights * gaps) / self.mass
        return gaps - means[self._bin]
