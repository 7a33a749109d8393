"""The test of stochastic monotonicity beside NumPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mono
from benchmarks import rivals, samples
from benchmarks.kernels import kernel_calls
from benchmarks.tables import Row, ratio
from benchmarks.timing import best_times
from mono.core._types import Floats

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


def permutations() -> Iterator[Row]:
    """Time 999 permutations at the size of the paper's application."""
    x, y = samples.independent(616)
    test = mono.stochastic_monotonicity_test
    ours = partial(test, x, y, bandwidth=BANDWIDTH, grid=WINDOWS, rng=1)
    others = [partial(numpy_by_draw, x, y), partial(numpy_by_row, x, y)]
    for other in others:
        statistic, draws = other()
        np.testing.assert_allclose(statistic, ours().statistic, rtol=1e-10)
        np.testing.assert_allclose(
            np.quantile(draws, 0.9), ours().critical_value(0.1), 0.05
        )
    own, by_draw, by_row = best_times(ours, *others, rounds=15)
    job = f"{DRAWS} permutations, n = 616, {WINDOWS} windows"
    yield ratio(
        job, own, "Speed over NumPy, a draw at a time", by_draw / own, at_least=20
    )
    yield ratio(job, own, "Speed over NumPy, all draws at once", by_row / own)

    calls = [c for c in kernel_calls(ours, keep=True) if c.name.endswith("suprema")]
    steps = sum(call.arguments[1].size for call in calls)
    kernel, peak = best_times(
        lambda: [call.function(*call.arguments) for call in calls],
        rivals.add_max(steps),
        rounds=200,
    )
    billions = rivals.SUMS * steps / peak / 1e9
    share = f"Share of the processor's {billions:.1f} billion add-and-max a second"
    yield ratio("Their kernel alone", kernel, share, peak / kernel, at_least=0.5)


def many_rows() -> Iterator[Row]:
    """Time the default test against one sort, and against a tenth of the rows."""
    test = partial(mono.stochastic_monotonicity_test, rng=1, progress=False)
    x, y = np.random.default_rng(0).random((2, 10**6))
    jobs = [partial(test, x[:n], y[:n]) for n in (10**4, 10**5, 10**6)]
    small, own, sort = best_times(*jobs[:2], partial(np.argsort, y[: 10**5]), rounds=5)
    (large,) = best_times(jobs[2], rounds=1)
    job, growth = f"Default test, {DRAWS} permutations", "Time over that of n / 10"
    yield ratio(
        f"{job}, n = 100,000", own, "Time in `argsort`s of y", own / sort, at_most=1000
    )
    yield ratio(f"{job}, n = 100,000", own, growth, own / small, at_most=13)
    yield ratio(f"{job}, n = 1,000,000", large, growth, large / own, at_most=13)


def asymptotic() -> Iterator[Row]:
    """Time rule (12) on a large sample against one sort."""
    x, y = np.random.default_rng(0).random((2, 10**6))
    for bandwidth in (0.05, 0.5, None):
        test = mono.stochastic_monotonicity_test
        ours = partial(test, x, y, method="refined", bandwidth=bandwidth)
        own, sort = best_times(ours, partial(np.argsort, y), rounds=5)
        job = f"Rule (12), n = 1,000,000, `bandwidth={bandwidth}`"
        yield ratio(job, own, "Time in `argsort`s of y", own / sort, at_most=15)


def measure() -> list[Row]:
    """Every ratio of this method."""
    return [*permutations(), *many_rows(), *asymptotic()]
