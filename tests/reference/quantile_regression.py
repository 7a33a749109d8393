"""Weighted quantile regression as a linear programme, by an outside solver."""

import numpy as np
from scipy.optimize import linprog
from scipy.stats import norm

from tests.reference.lee_linton_whang import columns, kernel_weights


def loss(design, y, weights, tau, coef):
    residuals = y - design @ coef
    return np.sum(weights * residuals * (tau - (residuals < 0)))


def solve(design, y, weights, tau, lowest=False):
    """The coefficients; with `lowest`, those of the optimum with the least first one."""
    n, p = design.shape
    cost = np.r_[np.zeros(p), tau * weights, (1 - tau) * weights]
    problem = {
        "A_eq": np.c_[design, np.eye(n), -np.eye(n)],
        "b_eq": y,
        "bounds": [(None, None)] * p + [(0, None)] * (2 * n),
    }
    best = linprog(cost, **problem)
    if lowest:
        best = linprog(np.eye(len(cost))[0], [cost], [best.fun + 1e-10], **problem)
    assert best.success
    return best.x[:p]


def local_linear(x, y, point, h, tau, kernel="epanechnikov", lowest=False, own=1.0):
    if kernel == "gaussian":
        weights = norm.pdf((columns(x) - point) / h).prod(axis=1)
    else:
        weights = kernel_weights(x, point, h, kernel)
    weights = weights * own
    design = np.c_[np.ones(len(y)), columns(x) - point]
    return solve(design, y, weights / weights.max(), tau, lowest)[0]
