"""The transformation model beside NumPy, and beside R's rms::orm."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mono
from benchmarks import rivals
from benchmarks.samples import BETA, log_linear
from benchmarks.tables import Row, ratio
from benchmarks.timing import best_times
from mono.core._types import Floats

H_Y, H_Z, NODES, Z_POINTS = 0.43, 2.05, 201, 32  # Table I's linear model, at n = 10,000
LOG_Y = np.linspace(-2, 2, 41)  # where the transformation is compared
# orm has an intercept for each value of y, and is slow with thousands of them.
GROUPS = 100


def numpy_transform(z: Floats, y: Floats) -> Floats:
    """Lambda_n on the library's grid, with each kernel sum as one matrix product."""
    edges = np.linspace(-2, 2, NODES)
    v = (edges[:-1] + edges[1:])[:, None] / 2
    points, masses = np.polynomial.legendre.leggauss(Z_POINTS)
    u = np.clip((z[:, None] - points) / H_Z, -1, 1)
    t = u * u
    k = 15 + t * (-140 + t * (378 + t * (-396 + t * 143)))
    k_z = u * (280 + t * (-1512 + t * (2376 - t * 1144))) / H_Z
    below = (y <= v).astype(float)
    k_y = np.maximum(1 - ((y - v) / H_Y) ** 2, 0) ** 2
    g_z = below @ k_z - below @ k * (k_z.sum(axis=0) / k.sum(axis=0))
    slope = -(k_y @ k * (15 / 16 / H_Y) / g_z) @ masses / 2
    return np.append(0, np.cumsum(slope * np.diff(edges)))


def printed_estimator() -> Row:
    """Time the whole call, with its input checks, against the bare formula."""
    z, u = np.random.default_rng(0).normal(size=(2, 10_000))
    y = z + u

    def ours() -> Floats:
        fit = mono.transformation_model(
            z,
            y,
            method="horowitz",
            bandwidth=(H_Y, H_Z),
            y0=-2,
            y_range=(-2, 2),
            z_range=(-1, 1),
            coef=1,
        )
        return fit.transform(np.linspace(-2, 2, NODES))

    np.testing.assert_allclose(ours(), numpy_transform(z, y), atol=1e-6)
    own, other = best_times(ours, partial(numpy_transform, z, y), rounds=25)
    job = f"Horowitz's estimator, n = 10,000, {NODES - 1} by {Z_POINTS} points"
    return ratio(job, own, "Speed over NumPy", other / own, at_least=10)


def default_fit(x: Floats, y: Floats) -> Floats:
    """The coefficients, their standard errors, Lambda and F."""
    fit = mono.transformation_model(x, y)
    return np.r_[fit.coef_se, fit.error_cdf(0.0)]


def growth() -> Row:
    """Time the default over a tenfold rise in n."""
    jobs = [partial(default_fit, *log_linear(n)) for n in (10_000, 100_000)]
    small, large = best_times(*jobs, rounds=5)
    job = "Default transformation model, n = 100,000"
    return ratio(job, large, "Time over that at n = 10,000", large / small, at_most=20)


def orm(samples: list[tuple[Floats, Floats]], groups: int) -> list[list[Floats]]:
    """For each sample: the probit fit's seconds, coefficients, thresholds and intercepts."""
    tables = []
    for x, y in samples:
        tops = np.sort(y)[len(y) // groups - 1 :: len(y) // groups]
        tables.append(np.column_stack([tops[np.searchsorted(tops, y)], x]))
    lines = rivals.run_r("orm.R", tables)
    return [lines[k : k + 4] for k in range(0, len(lines), 4)]


def errors_of(coef: Floats, transform: Floats) -> list[float]:
    """Mean squared errors, once beta_1 = 1 and Lambda(1) = 0."""
    transform = (transform - transform[len(LOG_Y) // 2]) / coef[0]
    return [
        np.mean((coef / coef[0] - BETA)[1:] ** 2),
        np.mean((transform - LOG_Y) ** 2),
    ]


def against_orm() -> Iterator[Row]:
    """Time the default beside orm."""
    for n, groups in ((1000, 1000), (10_000, GROUPS)):
        x, y = log_linear(n)
        (own,), speed = best_times(partial(default_fit, x, y), rounds=3), None
        if rivals.r_version("rms"):
            speed = min(fit[0][0] for fit in orm([(x, y)] * 3, groups)) / own
        job = f"Default transformation model, n = {n:,}"
        yield ratio(job, own, f"Speed over `orm` with {groups:,} values of y", speed)


def measure() -> list[Row]:
    """Every ratio of this method."""
    return [printed_estimator(), growth(), *against_orm()]


def accuracy() -> list[Row]:
    """Root mean squared errors when the probit link is right, and when it is wrong."""
    rows = []
    for skewed in (False, True):
        samples = [log_linear(2000, skewed, seed) for seed in range(20)]
        fits = [mono.transformation_model(x, y) for x, y in samples]
        squares = {
            "default": [errors_of(f.coef, f.transform(np.exp(LOG_Y))) for f in fits]
        }
        if rivals.r_version("rms"):
            squares["`orm`"] = [
                errors_of(coef, np.interp(LOG_Y, np.log(cuts), -intercepts))
                for _, coef, cuts, intercepts in orm(samples, GROUPS)
            ]
        row = {"Errors": "Exponential: the link is wrong" if skewed else "Normal"}
        for column, part in enumerate("βΛ"):
            for name, values in squares.items():
                row[f"{part}, {name}"] = f"{np.mean(values, axis=0)[column] ** 0.5:.3f}"
        rows.append(row)
    return rows
