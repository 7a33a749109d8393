"""The general test's formulas, row by row and with every dummy written out."""

from types import SimpleNamespace

import numpy as np
from scipy import stats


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


def hats(z, knots):
    return np.column_stack([np.interp(z, knots, row) for row in np.eye(len(knots))])


def least_squares(columns, g, w):
    """Each coefficient, and the residuals."""
    root = np.sqrt(w)
    b = np.linalg.lstsq(root[:, None] * columns, root * g, rcond=1e-10)[0]
    return b, g - columns @ b


def window(g, bin_, h, w, effects, columns=None, centre=0.0):
    """One window's regression, and the sums over its rows. h is each row's height."""
    k, fixed = h * w, dummies(effects)
    columns = fixed if columns is None else np.column_stack([fixed, columns])
    raw = np.sign(bin_[:, None] - bin_) @ k / k.sum()
    a, left = (least_squares(columns, v, k)[1] for v in (raw, g))
    slope = (k * a) @ left / (k @ a**2)
    e, kept = left - slope * a, (k @ a**2) / (k @ raw**2)
    lever = h * (a - centre * kept)
    each = (h > 0) @ fixed
    pooled, scores = h * (fixed @ each > 1), lever * w * e
    rank = np.linalg.matrix_rank(columns[h > 0], tol=1e-7) - np.count_nonzero(each)
    sums = {
        "slope": slope,
        "information": k @ a**2,
        "kept": kept,
        "gross": k @ np.abs(a),
        "levers": np.sum(lever**2),
        "design": np.sum((lever * w) ** 2),
        "design_2": np.sum((lever * w) ** 4),
        "pool": pooled.sum(),
        "sizes": pooled @ w,
        "rows": each[each > 1].sum(),
        "effects": np.sum(each > 1),
        "rank": rank,
        "squares": np.sum(scores**2),
        "cubes": np.sum(scores**3),
        "errors": pooled @ (w * e**2),
        "weighted": pooled @ (w * e) ** 2,
        "weighted_2": pooled @ (w * e) ** 4,
    }
    return SimpleNamespace(sums=sums, k=k, a=a, b=lever * w, scores=scores, **sums)


def by_units(fit, unit, stratum=None):
    """The units' restored scores, and the sums over units."""
    member = dummies(unit).T
    mass, net, spread = (member @ (fit.k * fit.a**power) for power in (0, 1, 2))
    scores, least = member @ fit.scores, 0
    if stratum is not None:
        peers = member @ dummies(stratum) > 0
        peers = peers @ peers.T
        least = 1 / peers.sum(axis=1)
        scores = scores - least * (peers @ scores)
    one_sided = net**2 / (spread + 1e-20 * mass + 1e-100)
    leverage = spread / fit.information + one_sided / fit.k.sum()
    shares = member @ fit.b**2 + net**2
    sums = {
        "mass": mass.sum(),
        "mass_2": mass @ mass,
        "shares": shares.sum(),
        "shares_2": shares @ shares,
        "one_sided": shares @ (one_sided / (mass + 1e-100)),
    }
    return scores / np.sqrt(1 - np.clip(np.maximum(leverage, least), 0, 0.95)), sums


def slopes(x, bin_, w):
    """x within each bin, less its mean there."""
    inside = dummies(bin_)
    return (x[:, None] - (w * x) @ inside / (w @ inside)) * inside


def bin_means(g, bin_, w, columns):
    """Each bin's fit with the other columns at their mean."""
    bins = bin_.max() + 1
    b = least_squares(np.column_stack([dummies(bin_), columns]), g, w)[0]
    return b[:bins] + np.average(columns @ b[bins:], weights=w)


def z_score(fit, ways, stratum=None, spent=0.0):
    """A window's contrast on the normal scale, for one way of clustering or three."""
    rows = fit.design**2 / fit.design_2
    trust = rows / (rows + 5)
    light = min(4 * fit.weighted**2 / (fit.pool * fit.weighted_2), 1) ** 2
    pooled = max(
        fit.design * fit.errors / fit.sizes, fit.levers * fit.weighted / fit.pool
    )
    steady = pooled + trust * (fit.squares - pooled) * (
        1 if fit.squares > pooled else light
    )

    def noise(count):
        return 1 / max(count - 2, 0.5)

    variances, freedoms = [], []
    for unit in ways:
        scores, sums = by_units(fit, unit, stratum)
        of_units = max(noise(sums["shares"] ** 2 / sums["shares_2"]) - noise(rows), 0)
        free = (1 - spent) / (of_units + noise(min(fit.rows, 1.25 * rows)))
        if stratum is not None:
            free *= 1 - len(set(stratum)) / len(scores)
        variances.append(scores @ scores)
        freedoms.append(max(free, 1))
    variance, freedom = variances[0], freedoms[0]
    if len(ways) == 3:
        first, second, both = variances
        variance = max(first, second, first + second - both)
        freedom = variance**2 / (first**2 / freedoms[0] + second**2 / freedoms[1])
        freedom = max(freedom, min(freedoms[:2]))

    t = (
        fit.slope
        * fit.information
        / np.sqrt(steady * variance / fit.squares / (1 - spent))
    )
    skewness = 2 * (1 - light) * trust * fit.cubes / fit.squares**1.5
    t /= 1 + np.clip(-skewness * t / 3, 0, 1)
    wallace = (8 * freedom + 1) / (8 * freedom + 3)
    return np.sign(t) * wallace * np.sqrt(freedom * np.log(1 + t * t / freedom))
