"""Horowitz (1996), and the two rank criteria, as printed: slow, and with no shortcuts."""

import numpy as np


def K_Y(x):
    return 15 / 16 * (1 - x**2) ** 2 * (np.abs(x) <= 1)


def K_Z(x):
    polynomial = np.polyval([143, -396, 378, -140, 15], x**2)
    return 315 / 2048 * polynomial * (np.abs(x) <= 1)


def derivative(function, z, step=1e-4):
    return (function(z + step) - function(z - step)) / (2 * step)


class Paper:
    """Sections 2a and 2b. Derivatives are numerical; z may be an array."""

    def __init__(self, Z, Y, h_y, h_z, z_range, smooth=False):
        self.Z, self.Y, self.h_y, self.h_z, self.n = Z, Y, h_y, h_z, len(Y)
        self.middle, self.half, self.smooth = (
            np.mean(z_range),
            np.ptp(z_range) / 2,
            smooth,
        )

    def w(self, z):
        t = (z - self.middle) / self.half
        return (K_Y(t) if self.smooth else 0.5 * (np.abs(t) <= 1)) / self.half

    def kernel_mean(self, values, z):
        return np.mean(values * K_Z((self.Z - np.asarray(z)[..., None]) / self.h_z), -1)

    def p(self, z):  # (2.12)
        return self.kernel_mean(1, z) / self.h_z

    def G(self, y, z):  # (2.13)
        return self.kernel_mean(y >= self.Y, z) / (self.h_z * self.p(z))

    def G_z(self, y, z):  # (2.14)
        return derivative(lambda z: self.G(y, z), z)

    def G_y(self, y, z):  # (2.15)
        top = self.kernel_mean(K_Y((self.Y - y) / self.h_y), z)
        return top / (self.h_y * self.h_z * self.p(z))

    def quadrature(self):
        points, masses = np.polynomial.legendre.leggauss(32)
        return self.middle + self.half * points, self.half * masses

    def slope(self, v, pooled=False):
        z, dz = self.quadrature()
        w, G_y, G_z = self.w(z) * dz, self.G_y(v, z), self.G_z(v, z)
        if pooled:
            return -np.sum(w * G_y * G_z) / np.sum(w * G_z**2)
        return -np.sum(w * G_y / G_z)

    def transform(self, nodes, pooled=False):
        """(2.5) from the first node, by the midpoint rule."""
        slopes = [self.slope(v, pooled) for v in (nodes[:-1] + nodes[1:]) / 2]
        return np.r_[0, np.cumsum(slopes * np.diff(nodes))]

    def average(self, y0, y):
        """Footnote 7."""
        return -sum(
            self.w(Z) / (self.p(Z) * self.G_z(Y, Z)) / self.n
            for Y, Z in zip(self.Y, self.Z, strict=True)
            if y0 <= Y <= y and self.w(Z) > 0
        )

    def J(self, nodes, values, X, Omega):
        """Appendix B(a), with y0 at the first node: a row for each i, a column for each y."""

        def g_z(y, z):
            return self.G_z(y, z) * self.p(z)

        z, dz = self.quadrature()
        means = np.array([self.kernel_mean(x, z) / self.kernel_mean(1, z) for x in X.T])
        C = means @ (derivative(self.w, z) * dz)
        J = -np.outer(Omega @ C, values)
        inside = self.w(self.Z) > 0
        Y, Z = self.Y[inside], self.Z[inside]
        w, p, p_z = self.w(Z), self.p(Z), derivative(self.p, Z)
        own, integral = np.array([g_z(*row) for row in zip(Y, Z, strict=True)]), 0
        for k, y in enumerate(nodes):
            if k:
                v = (nodes[k - 1] + y) / 2
                D = derivative(lambda z, v=v: self.w(z) / g_z(v, z), Z)
                bracket = w * p_z / (g_z(v, Z) * p) + D
                rise = values[k] - values[k - 1]
                integral += rise * bracket * ((v >= Y) - self.G(v, Z))
            between = (nodes[0] < Y) & (y >= Y)
            J[inside, k] += integral - w * (
                between / np.where(between, own, 1) + values[k] / p
            )
        return J

    def L(self, u, f, nodes, values, X, Omega, J):
        """Appendix B(b), given the density f at u."""
        seen = (values[0] - u < self.Z) & (values[-1] - u >= self.Z)
        below = transformed(self.Y, nodes, values) <= self.Z + u
        F = error_cdf(u, self.Z, self.Y, nodes, values)
        p = self.p((values[:-1] + values[1:]) / 2 - u)
        integral = (J[:, :-1] + J[:, 1:]) / 2 @ (p * np.diff(values))
        C = np.mean(X * seen[:, None], axis=0)
        return ((below - F) * seen - f * integral + f * Omega @ C) / seen.mean()


def transformed(Y, nodes, values):
    inside = np.interp(Y, nodes, values)
    return np.where(nodes[0] > Y, -1e99, np.where(nodes[-1] < Y, 1e99, inside))


def error_cdf(u, Z, Y, nodes, values):
    """(2.9) to (2.11)."""
    seen = (values[0] - u < Z) & (values[-1] - u >= Z)
    return np.mean((transformed(Y, nodes, values) - Z <= u) & seen) / np.mean(seen)


def chen_criterion(Z, Y, y, y0, shifts):
    """The sum over i != j of (1{Y_i >= y} - 1{Y_j >= y0}) 1{Z_i - Z_j >= shift}."""
    signs = 1.0 * (y <= Y)[:, None] - (y0 <= Y)
    np.fill_diagonal(signs, 0)
    return np.array([np.sum(signs * (Z[:, None] - Z >= shift)) for shift in shifts])


def rank_criterion(Z, Y, h):
    """Cavanagh and Sherman's sum of rank(Y_i) rank(Z_i), with a smooth rank of Z."""
    u = (Z[:, None] - Z) / h
    step = 0.5 + np.sign(u) * (0.5 - (2 + np.abs(u)) * np.exp(-np.abs(u)) / 4)
    ranks = np.mean(Y[:, None] > Y, axis=1) + np.mean(Y[:, None] == Y, axis=1) / 2
    return ranks @ step.mean(axis=1) / len(Y)
