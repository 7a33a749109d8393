"""The sums of Lee, Linton and Whang (2009) as printed, with no shortcut."""

import numpy as np
from scipy.integrate import quad

KERNELS = {
    "epanechnikov": lambda u: 0.75 * (1 - u**2) * (np.abs(u) <= 1),
    "biweight": lambda u: 15 / 16 * (1 - u**2) ** 2 * (np.abs(u) <= 1),
}


def columns(x):
    return np.asarray(x, dtype=float).reshape(len(x), -1)


def signs(x):
    difference = columns(x)[:, None] - columns(x)[None]
    return 1.0 * np.all(difference > 0, axis=2) - np.all(difference < 0, axis=2)


def kernel_weights(x, centre, h, kernel):
    return np.prod(KERNELS[kernel]((columns(x) - centre) / h) / h, axis=1)


def u_process(x, y, level, centre, h, kernel="epanechnikov"):
    n, k, below = len(y), kernel_weights(x, centre, h, kernel), 1.0 * (y <= level)
    terms = (below[:, None] - below[None]) * signs(x) * np.outer(k, k)
    return 2 / (n * (n - 1)) * np.triu(terms, 1).sum()


def sample_variance(x, centre, h, kernel="epanechnikov"):
    n, k, sign = len(x), kernel_weights(x, centre, h, kernel), signs(x)
    i, j, m = np.ogrid[:n, :n, :n]
    terms = sign[i, j] * sign[i, m] * k[j] * k[m] * k[i] ** 2
    distinct = (i != j) & (j != m) & (i != m)
    total = terms[distinct].sum()
    if total <= 1e-12 * np.abs(terms).sum():
        return 0.0
    return 4 / (n * (n - 1) * (n - 2)) * total


def q(u, kernel):
    return quad(KERNELS[kernel], -1, u)[0] - quad(KERNELS[kernel], u, 1)[0]


def plugin_variance(x, centre, h, kernel="epanechnikov"):
    nodes, weights = np.polynomial.legendre.leggauss(12)
    k = KERNELS[kernel](nodes)
    below = np.array([quad(KERNELS[kernel], -1, u)[0] for u in nodes])
    d = columns(x).shape[1]
    index = np.indices((12,) * d).reshape(d, -1)
    q_vector = below[index].prod(axis=0) - (1 - below[index]).prod(axis=0)
    constant = np.sum(q_vector**2 * (weights * k**2)[index].prod(axis=0))
    density = kernel_weights(x, centre, h, kernel).mean()
    return 4 / np.prod(np.broadcast_to(h, d)) * constant * density**3


def process(x, y, centres, h, kernel="epanechnikov", scale="sample", levels=None):
    """sqrt(n) U_n / sigma_n, a row for each level; NaN where there is no scale."""
    variance = {"sample": sample_variance, "plugin": plugin_variance}[scale]
    levels = np.unique(y) if levels is None else levels
    values = np.full((len(levels), len(centres)), np.nan)
    for column, centre in enumerate(centres):
        if (square := variance(x, centre, h, kernel)) > 0:
            sums = [u_process(x, y, level, centre, h, kernel) for level in levels]
            values[:, column] = np.sqrt(len(y) / square) * np.array(sums)
    return values


def statistic(*args, **kwargs):
    return np.nanmax(process(*args, **kwargs))


def rank_statistic(x, y, bandwidths, steps=8):
    """The default: mid-ranks, several bandwidths, each window of unit norm."""
    x = columns(x)
    ranks = ((x[:, None] > x[None]).sum(1) + (x[:, None] == x[None]).sum(1) / 2) / len(
        x
    )
    below, sign, best = y[None] <= np.unique(y)[:, None], signs(x), -np.inf
    for h in bandwidths:
        for index in np.ndindex((round(steps / h) + 1,) * x.shape[1]):
            k = kernel_weights(ranks, np.array(index) * h / steps, h, "epanechnikov")
            a = k * (sign @ k)
            if np.linalg.norm(a) > 1e-9:
                best = max(best, (below @ a).max() / np.linalg.norm(a))
    return best
