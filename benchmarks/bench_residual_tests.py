"""The location-scale and monotonicity tests beside NumPy, and as n grows."""

import warnings
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri
from timing import best_times, hardware, peak_bytes

import mono

Floats = NDArray[np.float64]
DRAWS = 200


def ramp(t: Floats) -> Floats:
    """The Epanechnikov kernel's distribution function."""
    t = np.clip(t, -1, 1)
    return 0.5 + t * (0.75 - 0.25 * t * t)


def normal_law(values: Floats) -> tuple[float, float]:
    """The mean and standard deviation of G."""
    low, high = np.quantile(values, [0.05, 0.95])
    return (low + high) / 2, (high - low) / (2 * ndtri(0.95))


def numpy_fit(
    w: Floats, y: Floats, d: float, b: float, nodes: int
) -> tuple[Floats, Floats]:
    """The median and the scale at every row, by matrix products and cumulative sums."""
    centre, spread = normal_law(y)
    grid = np.linspace(y.min() - d / 4, y.max() + d / 4, nodes)
    t = np.clip((grid - y[:, None]) / d, -1, 1)
    square = t * t
    cdf = w @ (0.5 + t * (45 / 32 + square * (-50 / 32 + square * (21 / 32))))
    edges = ndtr(((grid[1:] + grid[:-1]) / 2 - centre) / spread)
    curve = centre + spread * ndtri(ramp((0.5 - cdf) / b) @ np.diff(np.r_[0, edges, 1]))

    sizes = np.abs(y - curve)
    order, (centre, spread) = np.argsort(sizes), normal_law(sizes)
    mass = np.diff(np.r_[0, ndtr((sizes[order] - centre) / spread), 1])
    steps = ramp((0.5 - w[:, order].cumsum(axis=1)) / b)
    return curve, centre + spread * ndtri(mass[0] + steps @ mass[1:])


def numpy_norms(residuals: Floats) -> tuple[float, float]:
    """KS and CvM from the whole n by n process."""
    n, residuals = len(residuals), residuals.round(9)
    counts = (residuals[:, None] <= residuals).cumsum(axis=0)
    process = (counts - np.outer(np.arange(1, n + 1) / n, counts[-1])) / np.sqrt(n)
    return np.abs(process).max(), np.mean(process**2)


def numpy_test(
    x: Floats, y: Floats, nodes: int, draws: int = DRAWS
) -> tuple[Floats, Floats]:
    """The printed location-scale test on sorted x: the fitted median, and all the norms."""
    n, rng = len(y), np.random.default_rng(1)
    variance = np.mean(np.diff(y) ** 2) / 2
    h, b = (variance / n) ** (1 / 7), variance * n ** (-2 / 7)
    u = (x - x[:, None]) / h
    design = u[:, :, None] ** np.arange(4)
    weighted = design.transpose(0, 2, 1) * np.exp(-(u[:, None] ** 2) / 2)
    w = np.linalg.solve(weighted @ design, weighted)[:, 0].copy()

    curve, scale = numpy_fit(w, y, 2 * h, b, nodes)
    pool = (y - curve) / scale
    norms, alpha = (
        [numpy_norms(pool)],
        0.1 * n**-0.25 * 2**0.5 * np.median(np.abs(pool)),
    )
    for _ in range(draws):
        sample = curve + scale * (rng.choice(pool, n) + alpha * rng.standard_normal(n))
        refit, rescale = numpy_fit(w, sample, 2 * h, b, nodes)
        norms.append(numpy_norms((sample - refit) / rescale))
    return curve, np.array(norms)


def sample(n: int) -> tuple[Floats, Floats]:
    """The paper's model 1h."""
    rng = np.random.default_rng(0)
    x = np.sort(rng.random(n))
    return x, x - x**2 / 2 + (2 + x) / 10 * rng.normal(size=n)


def against_numpy() -> None:
    """Time the printed test at n = 200; NumPy's accuracy depends on its grid in y."""
    x, y = sample(200)
    ours = partial(
        mono.location_scale_test, x, y, bandwidth="paper", n_resamples=DRAWS, rng=1
    )
    exact, norms = numpy_test(x, y, 65_536, draws=0)
    np.testing.assert_allclose(norms[0], list(ours().statistics.values()), rtol=1e-3)
    curve = mono.quantile_curve(x, y, method="noncrossing", bandwidth="paper")(x)
    grids = (128, 512, 2048)
    own, *others = best_times(
        ours, *(partial(numpy_test, x, y, m) for m in grids), rounds=3
    )
    print(
        f"{DRAWS} draws, n = 200: {own * 1e3:.0f} ms, error {abs(curve - exact).max():.0e}"
    )
    for nodes, other in zip(grids, others, strict=True):
        error = abs(numpy_test(x, y, nodes, draws=0)[0] - exact).max()
        print(
            f"  NumPy, {nodes} nodes: {other / own:.1f} times as long, error {error:.0e}"
        )


def growth() -> None:
    """Time the monotonicity test, the heavier of the two, over a tenfold rise in n."""
    for bandwidth in ("paper", None):
        test = partial(
            mono.quantile_monotonicity_test, bandwidth=bandwidth, rng=1, progress=False
        )
        jobs = [partial(test, *sample(n), n_resamples=DRAWS) for n in (2000, 20_000)]
        small, large = best_times(*jobs, rounds=1)
        memory = [peak_bytes(partial(job, n_resamples=4)) / 1e6 for job in jobs]
        print(
            f"bandwidth = {bandwidth}, n = 2,000 to 20,000: {small:.1f} s to {large:.1f} s "
            f"({large / small:.0f}-fold), {memory[0]:.0f} MB to {memory[1]:.0f} MB"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", mono.MonoWarning)
    print(hardware())
    against_numpy()
    growth()
