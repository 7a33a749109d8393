"""The estimators and statistics of Birke, Neumeyer and Volgushev (2017) as printed."""

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm


def paper_bandwidth(x, y):
    variance = np.sum(np.diff(y[np.argsort(x)]) ** 2) / (2 * (len(y) - 1))
    h = (variance / len(y)) ** (1 / 7)
    return h, 2 * h, variance * len(y) ** (-2 / 7)


def weights(x, point, h):
    design, kernel = np.vander(point - x, 4, increasing=True), norm.pdf((point - x) / h)
    return np.linalg.solve(design.T * kernel @ design, design.T * kernel)[0]


def omega(t):
    kernel = np.polynomial.Polynomial([3, 0, -10, 0, 7]) * 15 / 32
    return kernel.integ(lbnd=-1)(np.clip(t, -1, 1))


def kappa_mass(t):
    return np.polynomial.Polynomial([0.75, 0, -0.75]).integ(lbnd=-1)(np.clip(t, -1, 1))


def normal_law(values):
    low, high = np.quantile(values, [0.05, 0.95])
    return norm((low + high) / 2, (high - low) / (2 * norm.ppf(0.95)))


def quantile(x, y, points, tau, h, d, b, nodes=40_001):
    law, w = normal_law(y), np.array([weights(x, point, h) for point in points])
    grid = law.mean() + law.std() * np.linspace(-7, 7, nodes)
    mass = np.diff(law.cdf((grid[1:] + grid[:-1]) / 2), prepend=0, append=1)
    cdf = w @ omega((grid - y[:, None]) / d)
    return law.ppf(kappa_mass((tau - cdf) / b) @ mass)


def scale(x, residuals, points, h, b):
    sizes = np.abs(residuals)
    law, w = normal_law(sizes), np.array([weights(x, point, h) for point in points])
    edges = np.r_[-np.inf, np.sort(sizes), np.inf]
    cdf = w @ (sizes[:, None] <= edges[:-1])
    return law.ppf(kappa_mass((0.5 - cdf) / b) @ np.diff(law.cdf(edges)))


def rearrangement(knots, values):
    """The infimum that defines Gamma, for the broken line through the values."""
    low, high = np.sort([values[:-1], values[1:]], axis=0)

    def excess(z, x):
        share = np.clip((z - low) / np.maximum(high - low, 1e-200), 0, 1)
        return knots[0] + share @ np.diff(knots) - x

    ends = values.min() - 1e-9, values.max() + 1e-9
    inner = [
        brentq(excess, *ends, args=(x,), xtol=1e-14, maxiter=999) for x in knots[1:-1]
    ]
    return np.r_[values.min(), inner, values.max()]


def norms(x, tested, residuals, inside):
    """KS and CvM of (4.2), which is (3.3) if the two sets of residuals are the same."""
    n, tested, residuals = len(x), tested.round(8), residuals.round(8)

    def joint(errors, t, y):
        return (
            (inside & (x <= t[:, None])) * 1.0 @ (errors[:, None] <= y) / inside.sum()
        )

    def process(y):
        top = np.array([np.inf])
        marginals = joint(residuals, top, y) * joint(residuals, x, top)
        return np.sqrt(n) * (joint(tested, x, y) - marginals) * inside[:, None]

    ks = np.abs(process(np.r_[tested, residuals])).max()
    return ks, np.mean(process(residuals[inside]) ** 2)


def statistics(x, y, tau, bandwidth, scaled=True, monotone=False, trim=0.0, cut=None):
    h, d, b = bandwidth
    curve = quantile(x, y, x, tau, h, d, b)
    spread = scale(x, y - curve, x, h, b) if scaled else 1.0
    constrained, cut = curve.copy(), trim if cut is None else cut
    if monotone:
        rows = (x >= x.min() + trim / 2) & (x <= x.max() - trim / 2)
        knots, first, back = np.unique(x[rows], return_index=True, return_inverse=True)
        constrained[rows] = rearrangement(knots, curve[rows][first])[back]
    inside = (x > x.min() + cut) & (x <= x.max() - cut) if cut else np.isfinite(x)
    return norms(x, (y - constrained) / spread, (y - curve) / spread, inside)
