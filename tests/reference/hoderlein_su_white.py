"""Hoderlein, Su and White (2011) as printed: one regression for every number.

Open choices are read as in the library: Hazen's quantiles, 30 equally spaced nodes,
levels clipped to [0.01, 0.99], and the same estimate of the density.
"""

from functools import cached_property
from itertools import product

import numpy as np
from scipy.stats import norm

from tests.reference.quantile_regression import solve


class Paper:
    def __init__(self, x, y, z, bandwidth, x_star, degree=1, nodes=30, keep=None):
        self.x = np.reshape(x, (len(y), -1))
        self.y, self.u = y, np.column_stack([x, z])
        self.b, self.x_star = np.array(bandwidth, dtype=float), np.atleast_1d(x_star)
        self.degree, self.known = degree, {}
        z = np.reshape(z, (len(y), -1))
        self.d = self.x.shape[1]
        ends = np.quantile(z, [0.05, 0.95], axis=0, method="hazen")
        self.t = np.array([*product(np.linspace(0, 1, nodes), repeat=z.shape[1])])
        if keep is not None:
            self.t = self.t[keep(ends[0] + self.t * (ends[1] - ends[0]))]
        self.nodes = ends[0] + self.t * (ends[1] - ends[0])
        self.uniform = np.full(len(self.t), 1 / len(self.t))
        self.beta = np.prod(self.t**2 * (1 - self.t) ** 2, axis=1)
        self.beta /= self.beta.sum()

    def window(self, x, z):
        return window(self.u, np.r_[x, z], self.b, self.degree)

    def weights(self, x, z):
        """e' S^-1 mu K / n of equation (5.2)."""
        point = tuple(np.r_[x, z])
        if point not in self.known:
            self.known[point] = least_squares_weights(*self.window(x, z))
        return self.known[point]

    def cdf(self, y, x, z):
        return self.weights(x, z) @ (self.y <= y)

    def level(self, y, x, z):
        return np.clip(self.cdf(y, x, z), 0.01, 0.99)

    def quantile(self, tau, x, z):
        """Equation (5.4)."""
        design, kernel = self.window(x, z)
        return solve(design, self.y, 1e4 * kernel / kernel.max(), tau)[0]

    def response(self, x, a):
        return np.array(
            [self.quantile(self.level(a, self.x_star, z), x, z) for z in self.nodes]
        )

    def unobservable(self, i):
        levels = [self.level(self.y[i], self.x[i], z) for z in self.nodes]
        pairs = zip(levels, self.nodes, strict=True)
        return np.array([self.quantile(tau, self.x_star, z) for tau, z in pairs])

    def density(self, value, z):
        s = self.y.std(ddof=1)
        bumps = norm.pdf(self.y, value, 1.5 * s * len(self.y) ** -0.2)
        return max(self.weights(self.x_star, z) @ bumps, 0.05 / s)

    def statistic(self, below=None):
        """J_n, its bias and its variance; `below(k, tau)` may replace the indicator."""
        n, widths = len(self.y), self.b[: self.d]
        smoothed = np.c_[self.x[:, widths > 0], self.y]
        low, high = np.quantile(smoothed, [0.0125, 0.9875], axis=0, method="hazen")
        pi = np.all((low <= smoothed) & (smoothed <= high), axis=1)
        own = np.array([self.weights(u[: self.d], u[self.d :]) for u in self.u])
        below = below or self.literal_indicator
        gaps, zeta = np.zeros(n), np.zeros((n, n))
        for i in np.flatnonzero(pi):
            a, delta = self.unobservable(i), self.contrast(i)
            gaps[i] = delta @ a
            centred = (self.y <= self.y[i]) - np.clip(own @ (self.y <= self.y[i]), 0, 1)
            for j, z in enumerate(self.nodes):
                tau = self.level(self.y[i], self.x[i], z)
                psi = tau - np.array([below(k, tau) for k in range(n)])
                terms = self.weights(self.x[i], z) * centred
                terms += self.weights(self.x_star, z) * psi
                zeta[i] += delta[j] * n * terms / self.density(a[j], z)
        b = np.prod(widths[widths > 0])
        variance = 2 * b**2 / n**2 * np.sum((zeta.T @ zeta / n) ** 2)
        return b * np.sum(gaps**2), b / n**2 * np.sum(zeta**2), variance

    def literal_indicator(self, k, tau):
        return self.y[k] <= self.quantile(tau, self.x[k], self.u[k, self.d :]) + 1e-9

    def contrast(self, i):
        return self.uniform - self.beta


class Default(Paper):
    """The library's own test on a flattened y, for one `control` and one `power` of it."""

    control, power = 0, 1

    def quantile(self, tau, x, z):
        """The first stage, rearranged and inverted."""
        values = np.sort(self.y)
        levels = np.sort(self.weights(x, z) @ (self.y[:, None] <= values))
        return values[min(np.sum(levels + 1e-9 < tau), len(values) - 1)]

    def literal_indicator(self, k, tau):
        return self.mid_levels[k] <= tau

    @cached_property
    def mid_levels(self):
        own = [self.weights(u[: self.d], u[self.d :]) for u in self.u]
        return [w @ (self.y <= self.y[k]) - w[k] / 2 for k, w in enumerate(own)]

    def contrast(self, i):
        """A weighted regression's last coefficient, over its standard error."""
        precisions = np.array([self.precision(i, z) for z in self.nodes])
        terms = np.vander(2 * self.t[:, self.control] - 1, self.power + 1)
        inverse = np.linalg.inv(terms.T * precisions @ terms)
        coefficient = inverse[0] @ terms.T * precisions
        return coefficient / inverse[0, 0] / np.sqrt(1 / inverse[0, 0] + 1e-3)

    def precision(self, i, z):
        level = np.mean([self.level(self.y[i], x, z) for x in (self.x[i], self.x_star)])
        design, kernel = self.window(self.x[i], z)
        peak = norm.pdf(0) ** len(self.b)
        leverage = peak * np.linalg.inv(design.T * kernel @ design)[0, 0]
        variance = leverage + 2 * np.sum(self.weights(self.x_star, z) ** 2)
        return max((level - 0.03) * (0.97 - level), 1e-9) / variance


def window(u, point, bandwidth, degree):
    """The polynomial's terms and the kernel; a bandwidth of zero matches exactly."""
    smooth = np.asarray(bandwidth) > 0
    scaled = (u - point)[:, smooth] / np.asarray(bandwidth)[smooth]
    kernel = norm.pdf(scaled).prod(axis=1) * np.all((u == point)[:, ~smooth], axis=1)
    powers = [j for j in product(range(4), repeat=smooth.sum()) if sum(j) <= degree]
    return np.column_stack([np.prod(scaled**j, axis=1) for j in powers]), kernel


def least_squares_weights(design, kernel):
    root = np.sqrt(kernel)
    return np.linalg.pinv(design * root[:, None])[0] * root


def control_variable(x, u, bandwidth, degree=2):
    weights = [least_squares_weights(*window(u, row, bandwidth, degree)) for row in u]
    return np.clip(np.sum(np.array(weights) * (x <= x[:, None]), axis=1), 0, 1)
