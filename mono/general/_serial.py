"""Serial dependence: how long a shock lasts, and the units of time that follow from it."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.chebyshev import chebvander

from mono.core._types import Floats, Indices
from mono.general._bins import Bins
from mono.general._group import Group, UntestableError, homes, nested

_FEWEST_DATES, _FEWEST_BLOCKS = 8, 6
_BLOCK_LENGTHS = 4  # a block of dates, in lengths of a shock
_FEWEST_RUNS, _MOST_RUNS = 40, 2048


def serial_units(group: Group, series: list[Floats]) -> tuple[Indices, float, float]:
    """Each row's unit of time, a factor for their variance, and its degrees of freedom.

    Blocks of dates that outlast a shock are nearly independent. But if x is the time, a
    window holds too few of them. Then the units are dates, and the whole series says by
    how much their dependence raises a variance.

    `series` are the response, and y itself: a walk's ranks can look as if they settled.
    """
    date, w = np.unique(np.asarray(group.time), return_inverse=True)[1], group.weights
    count, steps = int(date.max()) + 1, np.diff(homes(date, group.x))
    if count < _FEWEST_DATES:
        raise UntestableError(
            f"time has {count} dates, and at least {_FEWEST_DATES} are needed to see how "
            "long a shock lasts; hold the dates fixed as categories in controls"
        )
    trending = nested(date, group.x) and bool(np.all(steps >= 0) or np.all(steps <= 0))
    if not trending:
        bin_ = Bins.cut(np.sort(group.x), 8).locate(group.x)
        series = [series[0] - (np.bincount(bin_, series[0]) / np.bincount(bin_))[bin_]]
    means = [np.bincount(date, w * each) / np.bincount(date, w) for each in series]
    # Noise or seasons can hide a slow shock, which shows in the means of runs of dates.
    sizes = [min(count, _MOST_RUNS) // 4**k for k in range(3)]
    sizes = [size for size in sizes if size >= min(count, _FEWEST_RUNS)]
    found = [max(shock_length(y, size, trending) for size in sizes) for y in means]
    length, freedom = found[0]
    if np.isinf(max(found)[0]) if trending else length * _FEWEST_BLOCKS > count >= 50:
        raise UntestableError(
            f"over its {count:,} dates, y wanders too slowly to tell a trend from chance; "
            "test its changes from date to date, or use a longer series. If the dates "
            "are independent, pass them as plain numbers, and no time"
        )
    if trending:
        return date, length, freedom
    block = min(_BLOCK_LENGTHS * (length - 1 / length), count / _FEWEST_BLOCKS)
    return date * int(count / max(block, 1)) // count, 1.0, np.inf


def shock_length(series: Floats, runs: int, trending: bool) -> tuple[float, float]:
    """The long-run variance over the variance, and its degrees of freedom.

    It comes from an autoregression of the runs' means, beside a polynomial if there may
    be a trend. Schwarz's criterion picks the number of each. The trend's terms count
    double, or they would swallow a slow shock.
    """
    run = np.arange(len(series)) * runs // len(series)
    series = (series - series.mean()) / (np.ptp(series) + 1e-300)
    y = np.bincount(run, series) / np.bincount(run)
    spare = np.var(series - y[run])
    lags = [p for p in (1, 2, 4) if p == 1 or 16 * p <= len(y)]
    n = len(y) - lags[-1]
    trend = chebvander(np.linspace(-1, 1, n), min(n // 8 + 1, 24) * trending)
    # In an orthonormal basis, each further term takes its own product from a sum.
    lagged = sliding_window_view(y, lags[-1] + 1)[:, ::-1].copy()
    along = np.linalg.qr(trend)[0].T @ lagged
    grams = lagged.T @ lagged - np.cumsum(along[:, :, None] * along[:, None], axis=0)
    grams += (1e-12 * (y @ y) + 1e-300) * np.eye(lags[-1] + 1)

    fits = []
    for terms, p in product(range(1 + trending, len(grams) + 1), lags):
        gram = grams[terms - 1]
        inverse = np.linalg.inv(gram[1 : p + 1, 1 : p + 1])
        phi = inverse @ gram[0, 1 : p + 1]
        left = gram[0, 0] - phi @ gram[0, 1 : p + 1]
        schwarz = n * np.log(left) + (2 * terms + p) * np.log(n)
        fits.append((schwarz, terms, phi.sum(), left / (n - terms - p), inverse.sum()))
    _, terms, total, innovation, spread = min(fits)
    # A random walk comes this near in 95% of samples (after Dickey and Fuller, 1979).
    walks = trending and n * (1 - total) < min(9 + 6.5 * terms, 0.75 * n)
    total += (terms + (terms + 2) * total) / n  # a fitted trend hides this much of it
    if walks or total >= 1:
        return np.inf, 1.0
    variance = grams[terms - 1][0, 0] / (n - terms) + spare
    length = innovation / (1 - total) ** 2 * len(series) / len(y) / variance
    return max(length, 1.0), (1 - total) ** 2 / (2 * innovation * spread)
