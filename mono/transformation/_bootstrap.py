"""Sampling errors from resampling the rows."""

from functools import partial

import numpy as np

from mono.core._resampling import Resampler
from mono.core._scheme import Scheme
from mono.core._types import Floats
from mono.transformation._estimate import Estimate, run_estimator
from mono.transformation._setup import FitSetup

# A resample's F_n is kept at these shares of its rise, which crowd in the tails.
_SHARES = np.sin(np.linspace(0, np.pi / 2, 200)) ** 2
_BATCH = 10


class BootstrapErrors:
    """Each method gives a row of errors for each resample."""

    def __init__(self, estimate: Estimate, resampler: Resampler) -> None:
        self.estimate = estimate
        rows = resampler.run(partial(_draw, estimate.setup), _BATCH)
        cuts = np.cumsum([len(estimate.coef), len(estimate.values), len(_SHARES)])
        self.coefs, self.values, self.levels, self.quantiles = np.hsplit(rows, cuts)

    def transform(self, y: Floats) -> Floats:
        """Errors in Lambda_n(y)."""
        errors = self.values - self.estimate.values
        return np.array([np.interp(y, self.estimate.nodes, row) for row in errors])

    def cdf(self, u: Floats) -> Floats:
        """Errors in the arcsine of the root of F_n(u), which steadies their variance."""
        shifts = (self.coefs - self.estimate.coef) @ self.estimate.setup.x_origin
        curves = zip(shifts, self.quantiles, self.levels, strict=True)
        draws = np.array([np.interp(u + shift, *curve) for shift, *curve in curves])
        return angle(draws) - angle(self.estimate.cdf(u))

    def quantile(self, x: Floats, y: Floats, tau: float) -> Floats:
        """Errors in b'x + u_tau - Lambda_n(y), where y is the quantile at x."""
        curves = zip(self.levels, self.quantiles, strict=True)
        u = np.array([np.interp(tau, *curve) for curve in curves])
        index = (self.coefs - self.estimate.coef) @ x.T
        return (
            index + (u - self.estimate.cdf.quantile(tau))[:, None] - self.transform(y)
        )

    def spread(self, errors: Floats) -> Floats:
        """The standard error at each point."""
        return errors.std(axis=0)

    def draws(self, errors: Floats) -> Floats:
        """Draws from the joint law of the errors."""
        return errors - errors.mean(axis=0)


def angle(share: Floats) -> Floats:
    """The scale on which a share of m rows has a variance of 1 / (4 m)."""
    return np.arcsin(np.sqrt(np.clip(share, 0, 1)))


def _draw(setup: FitSetup, rng: np.random.Generator, size: int) -> Floats:
    scheme, rows = Scheme(len(setup.y)), []
    for _ in range(size):
        counts = scheme.counts(rng)
        coef = setup.index.resampled(counts)
        draw = run_estimator(setup, coef, counts)
        first, top = draw.cdf.values[0], draw.cdf.values.max()
        levels = first + (top - first) * np.clip(_SHARES, 1e-9, 1 - 1e-9)
        rows.append(
            np.concatenate([coef, draw.values, levels, draw.cdf.quantile(levels)])
        )
    return np.array(rows)
