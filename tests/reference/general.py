"""The general test's formulas, row by row and with every dummy written out."""

import numpy as np
from scipy import optimize, stats


def epanechnikov(bin_, centre, width):
    """Each row's kernel height. The rows of a bin share its mid-rank."""
    ranks = (stats.rankdata(bin_) - 0.5) / len(bin_)
    return np.maximum(1 - ((ranks - centre) / width) ** 2, 0)


def kendall(g, bin_, k):
    """The sum over pairs of (g_i - g_j) sign(x_i - x_j) k_i k_j, as a gap in means."""
    pairs = np.sign(bin_[:, None] - bin_) * np.outer(k, k)
    return np.sum((g[:, None] - g) * pairs) / np.abs(pairs.sum(axis=1)).sum()


def dummies(codes):
    return 1.0 * (codes[:, None] == np.unique(codes))


def design(bin_, numeric=(), factors=()):
    """The bins' dummies, then the controls."""
    return np.column_stack([dummies(bin_), *numeric, *map(dummies, factors)])


def least_squares(columns, g, w):
    """Each coefficient, and the residuals."""
    root = np.sqrt(w)
    b = np.linalg.lstsq(root[:, None] * columns, root * g, rcond=1e-10)[0]
    return b, g - columns @ b


def theta(g, bin_, w, numeric=(), factors=()):
    """Each bin's fit with the controls at their mean, and the residuals."""
    columns, bins = design(bin_, numeric, factors), bin_.max() + 1
    b, residuals = least_squares(columns, g, w)
    return b[:bins] + np.average(columns[:, bins:] @ b[bins:], weights=w), residuals


def slopes(x, bin_, w):
    """x within each bin, and its rank within the two end bins, less their means there."""
    terms = [(x, j) for j in np.unique(bin_)]
    terms += [(stats.rankdata(x), j) for j in (0, bin_.max())]
    return [
        (v - np.average(v, weights=w * (bin_ == j))) * (bin_ == j) for v, j in terms
    ]


def spline(y, x, bin_, w, numeric, factors, knots):
    """Hinges in the controls' part of y's normal score, at equally spaced quantiles."""
    score = stats.norm.ppf((stats.rankdata(y) - 0.5) / len(y))
    within = slopes(x, bin_, w)
    columns, of_x = (
        design(bin_, (*within, *numeric), factors),
        bin_.max() + 1 + len(within),
    )
    index = columns[:, of_x:] @ least_squares(columns, score, w)[0][of_x:]
    shares = np.arange(1, knots + 1) / (knots + 1)
    return [np.maximum(index - knot, 0) for knot in np.quantile(index, shares)]


def sandwich(columns, g, w, cluster):
    """Liang and Zeger's covariance of the coefficients, with no correction."""
    bread = np.linalg.pinv(columns.T @ (w[:, None] * columns), rcond=1e-11)
    residuals = least_squares(columns, g, w)[1]
    scores = dummies(cluster).T @ (columns * (w * residuals)[:, None])
    return bread @ scores.T @ scores @ bread


def quantile_distance(y, lower, upper, tau, sd, correlation):
    """From the nearest q with P(y <= q) >= tau under `lower`, P(y < q) <= tau under `upper`.

    Those are weights on the rows, and `sd` has the standard error of a share under each.
    """
    covariance = np.outer(sd, sd) * [[1, correlation], [correlation, 1]]
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    distances = []
    for q in np.unique(y):
        gaps = np.array([lower @ (y <= q), upper @ (y < q)]) - tau
        distances.append(optimize.nnls(whiten * [1, -1], whiten @ gaps)[1])
    return min(distances)
