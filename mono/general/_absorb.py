"""Weighted least squares on numeric controls and any number of fixed effects."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from mono.core._errors import InputError
from mono.core._types import Floats, Indices

# Outside the factor with the most levels, which may have any number.
MAX_OTHER_LEVELS = 10_000
_RIDGE = 1e-9
_COLLINEAR = 1e-12  # the share of a column's variance that must be its own


class FixedEffects:
    """The dummies X of some factors. The largest is eliminated exactly, by its means."""

    def __init__(self, factors: Sequence[Indices], w: Floats) -> None:
        constant = np.zeros(len(w), dtype=np.intp)
        self.factors = sorted(factors, key=lambda codes: -codes.max()) or [constant]
        self.sizes = [int(codes.max()) + 1 for codes in self.factors]
        if (others := sum(self.sizes[1:])) > MAX_OTHER_LEVELS:
            raise InputError(
                f"controls has {others:,} categories outside its largest column of them; "
                f"at most {MAX_OTHER_LEVELS:,} can be absorbed. Use coarser categories."
            )
        starts = np.cumsum([0, *self.sizes])
        self.w = w
        self.dummies = indicators(
            np.column_stack(self.factors) + starts[:-1], starts[-1]
        )
        self._totals = np.bincount(self.factors[0], w)[:, None]
        if others:
            rest = self.dummies[:, self.sizes[0] :]
            gram = self.dummies.T @ (sparse.diags_array(w) @ rest)
            self._cross, own = gram[: self.sizes[0]], gram[self.sizes[0] :]
            shares = sparse.diags_array(1 / self._totals[:, 0]) @ self._cross
            self._reduced = own - self._cross.T @ shares
            # Dummies are collinear. The ridge picks one solution; all give the same fit.
            ridged = self._reduced + sparse.diags_array(_RIDGE * own.diagonal())
            self._cholesky = linalg.cho_factor(ridged.toarray(), overwrite_a=True)

    def coefficients(self, sums: Floats) -> Floats:
        """A solution b of X'WX b = sums."""
        largest, rest = sums[: self.sizes[0]] / self._totals, sums[self.sizes[0] :]
        if not len(rest):
            return largest
        target = rest - self._cross.T @ largest
        found = np.zeros_like(target)
        for _ in range(3):  # each round removes what the ridge left
            remainder = target - self._reduced @ found
            found += linalg.cho_solve(self._cholesky, remainder, check_finite=False)
        return np.vstack([largest - self._cross @ found / self._totals, found])

    def residuals(self, values: Floats) -> Floats:
        """Each column less its fit."""
        sums = self.dummies.T @ (self.w[:, None] * values)
        return values - self.dummies @ self.coefficients(sums)

    def leverage(self) -> Floats:
        """Each row's share of its level of the largest factor."""
        return self.w / self._totals[self.factors[0], 0]


class Projection:
    """Takes out the fixed effects, and then what they leave of the numeric columns."""

    def __init__(self, effects: FixedEffects, numeric: Floats) -> None:
        self.effects, w = effects, effects.w
        centred = numeric - w @ numeric / w.sum()
        centred /= np.abs(centred).max(axis=0) + 1e-300
        basis = effects.residuals(centred / (np.sqrt(w @ centred**2) + 1e-300))
        for _ in range(2):  # the first pass leaves nearly collinear columns inexact
            sizes, axes = np.linalg.eigh(basis.T @ (w[:, None] * basis))
            kept = sizes > _COLLINEAR
            basis = basis @ (axes[:, kept] / np.sqrt(sizes[kept]))
        self.basis = basis

    def residuals(self, values: Floats) -> Floats:
        """Each column less its fit."""
        within = self.effects.residuals(values)
        within -= self.basis @ ((self.effects.w[:, None] * self.basis).T @ within)
        return within

    def absorbs(self, values: Floats) -> bool:
        """Whether the controls leave nothing of one variable."""
        w = self.effects.w
        centred = values - w @ values / w.sum()
        centred /= np.abs(centred).max()
        left = self.residuals(centred[:, None])[:, 0]
        return bool(w @ left**2 < 1e-18 * (w @ centred**2))


def indicators(codes: Indices, count: int, w: Floats | None = None) -> sparse.csr_array:
    """The sparse matrix with a 1, or w, at each row's codes."""
    each = codes.size // len(codes)
    entries = np.ones(codes.size) if w is None else w
    starts = np.arange(0, codes.size + 1, each)
    return sparse.csr_array((entries, codes.ravel(), starts), (len(codes), count))
