"""The independence process of x and the residuals, and its smooth residual bootstrap."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mono.core._errors import InputError
from mono.core._types import Floats
from mono.quantile._model import MIN_ROWS, Fit, Model
from mono.quantile._smoother import rearranged
from mono_cy import _independence

_SLOPE_DRAWS = 40
_SLOPE_MARGIN = 2.0  # standard errors


@dataclass(frozen=True)
class Process:
    """The process (3.3), or (4.2) if there is a `sign`: 1 for increasing, -1 not.

    Each trim is the length of the model's axis that is cut from either end.
    """

    model: Model
    tau: float
    scaled: bool
    sign: float | None
    trim: float
    bootstrap_trim: float

    @cached_property
    def fit(self) -> Fit:
        """The estimates from the sample itself."""
        return self.model.fit(self.model.y[None], self.tau, self.scaled)

    def rows(self, trim: float) -> slice:
        """The rows that a trim leaves."""
        axis = self.model.axis
        start, stop = np.searchsorted(axis, [axis[0] + trim, axis[-1] - trim], "right")
        rows = slice(int(start), int(stop)) if trim else slice(0, len(axis))
        if len(axis[rows]) < MIN_ROWS or axis[rows][0] == axis[rows][-1]:
            raise InputError(
                f"trim leaves {len(axis[rows])} rows, and at least {MIN_ROWS} with varying x "
                "are needed. Trim less; trim='theory' needs a bandwidth (h, d, b) "
                "with h below an eighth of x's range."
            )
        return rows

    def constrained(self, quantile: Floats) -> Floats:
        """The curves under the null hypothesis: rearranged, if that is monotonicity."""
        if self.sign is None:
            return quantile
        knots, first, knot_of = self.model.knots
        inner = (knots >= knots[0] + self.trim / 2) & (
            knots <= knots[-1] - self.trim / 2
        )
        curves = quantile[:, first]
        curves[:, inner] = self.sign * rearranged(
            knots[inner], self.sign * curves[:, inner]
        )
        return curves[:, knot_of]

    def norms(self, y: Floats, fit: Fit, trim: float) -> Floats:
        """For each sample: KS, CvM, KS's row and residual; and the model test's CvM."""
        rows, n = self.rows(trim), y.shape[1]
        axis = self.model.axis[rows]
        readable = np.r_[axis[1:] != axis[:-1], True].view(np.uint8)
        residuals = np.ascontiguousarray(((y - fit.quantile) / fit.scale)[:, rows])
        reference = np.sort(residuals, axis=1)

        def measure(tested: Floats) -> Floats:
            found = _independence.norms(
                tested, np.argsort(tested, axis=1), reference, readable
            )
            return found * [np.sqrt(n) / len(axis), len(axis) ** -2.0, 1, 1]

        own = measure(residuals)
        if self.sign is None:
            return np.column_stack([own, own[:, 1]])
        tested = ((y - self.constrained(fit.quantile)) / fit.scale)[:, rows]
        return np.column_stack([measure(np.ascontiguousarray(tested)), own[:, 1]])

    def bootstrap_norms(self, y: Floats) -> Floats:
        """The `norms` of bootstrap samples, each with a fit of its own."""
        return self.norms(
            y, self.model.fit(y, self.tau, self.scaled), self.bootstrap_trim
        )

    def flattened(self, rng: np.random.Generator) -> tuple[Floats, float]:
        """The fitted curve less as much of each slope as chance could explain.

        Also returns the share of the axis on which that leaves no slope.
        """
        assert self.sign is not None
        knots, first, knot_of = self.model.knots
        curve = self.fit.quantile[0]
        samples = self.samples(curve, rng, _SLOPE_DRAWS)
        refits = self.model.fit(samples, self.tau, scaled=False).quantile
        errors = np.diff(refits[:, first], axis=1).std(axis=0)
        steps = np.maximum(
            self.sign * np.diff(curve[first]) - _SLOPE_MARGIN * errors, 0
        )
        flat = self.sign * np.r_[0.0, np.cumsum(steps)][knot_of]
        share = float(np.average(steps == 0, weights=np.diff(knots)))
        return flat + np.median(curve - flat), share

    def samples(self, curve: Floats, rng: np.random.Generator, size: int) -> Floats:
        """Bootstrap samples of y around a curve."""
        shape, (pool, smoothing) = (size, len(curve)), self._errors
        errors = rng.choice(pool, shape) + smoothing * rng.standard_normal(shape)
        return curve + self.fit.scale * errors

    @cached_property
    def _errors(self) -> tuple[Floats, float]:
        """The residuals that are resampled, and the size of the noise added to them."""
        residuals = ((self.model.y - self.fit.quantile) / self.fit.scale)[0]
        pool, n = residuals[self.rows(self.trim)], len(residuals)
        return pool, 0.1 * n**-0.25 * np.sqrt(2) * np.median(np.abs(pool))
