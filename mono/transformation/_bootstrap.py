"""Sampling errors from resampling the rows, or clusters of them."""

from functools import partial

import numpy as np

from mono.core._resampling import Resampler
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
        # The caller's u moves with the coefficients, since x is measured from its median.
        self.origin_shifts = (self.coefs - estimate.coef) @ estimate.setup.x_origin

    def transform(self, y: Floats) -> Floats:
        """Errors in Lambda_n(y)."""
        errors = self.values - self.estimate.values
        return np.array([np.interp(y, self.estimate.nodes, row) for row in errors])

    def cdf(self, u: Floats) -> Floats:
        """Errors in the arcsine of the root of F_n(u), which steadies their variance."""
        return angle(self.shares(u + self.origin_shifts[:, None])) - angle(
            self.estimate.cdf(u)
        )

    def shares(self, u: Floats) -> Floats:
        """Each resample's F_n, at its own row of u."""
        curves = zip(u, self.quantiles, self.levels, strict=True)
        return np.array([np.interp(*curve) for curve in curves])

    def residual(self, y: Floats, x: Floats) -> Floats:
        """Errors in Lambda_n(y) - b'x."""
        return self.transform(y) - (self.coefs - self.estimate.coef) @ x.T

    def quantile(self, x: Floats, y: Floats, tau: float) -> Floats:
        """Errors in b'x + u_tau - Lambda_n(y), where y is the quantile at x."""
        return self.error_quantile(tau)[:, None] - self.residual(y, x)

    def error_quantile(self, tau: float) -> Floats:
        """Errors in u_tau."""
        curves = zip(self.levels, self.quantiles, strict=True)
        u = np.array([np.interp(tau, *curve) for curve in curves])
        return u - self.estimate.cdf.quantile(tau)

    def unreached(self, tau: float) -> Floats:
        """The shares of resamples whose F_n starts above tau, and ends below it."""
        return np.mean([self.levels[:, 0] > tau, self.levels[:, -1] < tau], axis=1)

    def spread(self, errors: Floats) -> Floats:
        """The standard error at each point."""
        return errors.std(axis=0) * self.estimate.setup.units.inflation

    def draws(self, errors: Floats) -> Floats:
        """Draws from the joint law of the errors."""
        return (errors - errors.mean(axis=0)) * self.estimate.setup.units.inflation


def angle(share: Floats) -> Floats:
    """The scale on which a share of m rows has a variance of 1 / (4 m)."""
    return np.arcsin(np.sqrt(np.clip(share, 0, 1)))


def _draw(setup: FitSetup, rng: np.random.Generator, size: int) -> Floats:
    rows = []
    for _ in range(size):
        counts = setup.units.counts(rng)
        coef = setup.index.resampled(counts - setup.weights)
        draw = run_estimator(setup, coef, counts)
        first, top = draw.cdf.values[0], draw.cdf.values.max()
        levels = first + (top - first) * np.clip(_SHARES, 1e-9, 1 - 1e-9)
        rows.append(
            np.concatenate([draw.coef, draw.values, levels, draw.cdf.quantile(levels)])
        )
    return np.array(rows)
