"""The test of stochastic monotonicity beside NumPy."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from timing import best_times, hardware, peak_bytes

import mono

Floats = NDArray[np.float64]
DRAWS, WINDOWS = 999, 128
BANDWIDTH = 0.55 / 2.37  # the application's, as a share of the range of x


def weights(x: Floats) -> Floats:
    """The standardised weights of sorted, untied x: one column for each window."""
    n = len(x)
    u = (x[:, None] - np.linspace(x[0], x[-1], WINDOWS)) / BANDWIDTH
    k = np.maximum(1 - u**2, 0)
    a = k * (2 * k.cumsum(axis=0) - k - k.sum(axis=0))
    triple = np.sum(a**2 - k**2 * (np.sum(k**2, axis=0) - k**2), axis=0)
    return a / np.sqrt(triple * (n - 1) / (n - 2))


def numpy_by_draw(x: Floats, y: Floats) -> tuple[float, Floats]:
    """The same algorithm: each draw is one cumulative sum over all the windows."""
    a, rng = weights(x), np.random.default_rng(1)
    buffer, draws = np.empty_like(a), np.empty(DRAWS)
    for draw in range(DRAWS):
        np.take(a, rng.permutation(len(x)), axis=0, out=buffer, mode="clip")
        draws[draw] = np.cumsum(buffer, axis=0, out=buffer).max()
    return a[np.argsort(y)].cumsum(axis=0).max(), draws


def numpy_by_row(x: Floats, y: Floats) -> tuple[float, Floats]:
    """The loops exchanged: each step adds one row to the sums of all the draws."""
    a, rng = weights(x), np.random.default_rng(1)
    orders = rng.permuted(np.tile(np.arange(len(x))[:, None], DRAWS), axis=0)
    running, best = np.zeros((2, DRAWS, WINDOWS))
    for rows in orders:
        running += a[rows]
        np.maximum(best, running, out=best)
    return a[np.argsort(y)].cumsum(axis=0).max(), best.max(axis=1)


def permutations() -> None:
    """Time 999 permutations at the size of the paper's application."""
    x, y = np.random.default_rng(0).random((2, 616))
    x.sort()
    test = mono.stochastic_monotonicity_test
    ours = partial(test, x, y, bandwidth=BANDWIDTH, grid=WINDOWS, rng=1)
    rivals = [partial(numpy_by_draw, x, y), partial(numpy_by_row, x, y)]
    for rival in rivals:
        statistic, draws = rival()
        np.testing.assert_allclose(statistic, ours().statistic, rtol=1e-10)
        np.testing.assert_allclose(
            np.quantile(draws, 0.9), ours().critical_value(0.1), 0.05
        )
    own, *others = best_times(ours, *rivals, rounds=15)
    print(f"{DRAWS} permutations, n = 616, {WINDOWS} windows: {own * 1e3:.1f} ms")
    for rival, other in zip(rivals, others, strict=True):
        print(
            f"  {rival.func.__name__}: {other * 1e3:.0f} ms, {other / own:.1f} times as long"
        )


def asymptotic() -> None:
    """Time rule (12) on large samples against one sort."""
    for n in (10**5, 10**6):
        x, y = np.random.default_rng(0).random((2, n))
        for bandwidth in (0.05, 0.5, None):
            test = mono.stochastic_monotonicity_test
            ours = partial(test, x, y, method="refined", bandwidth=bandwidth)
            own, sort = best_times(ours, partial(np.argsort, y))
            print(
                f"rule (12), n = {n:,}, bandwidth = {bandwidth}: {own * 1e3:.0f} ms, "
                f"{own / sort:.1f} argsorts, {peak_bytes(ours) / n:.0f} bytes a row"
            )


if __name__ == "__main__":
    print(hardware())
    permutations()
    asymptotic()
