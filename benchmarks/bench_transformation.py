"""The transformation model beside NumPy, and beside R's rms::orm."""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits
from timing import best_times, hardware, peak_bytes

import mono

Floats = NDArray[np.float64]
H_Y, H_Z, NODES, Z_POINTS = 0.43, 2.05, 201, 32  # Table I's linear model, at n = 10,000
BETA = np.array([1.0, 0.5, -0.5, 0.25, 0.0])
LOG_Y = np.linspace(-2, 2, 41)  # where the transformation is compared
# orm has an intercept for each value of y, and is slow with thousands of them.
GROUPS = 100
ERRORS: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.exponential(size=n) - 1,
}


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


def printed_estimator() -> None:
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
    print(
        f"method='horowitz', n = 10,000, {NODES - 1} by {Z_POINTS} points: "
        f"{own * 1e3:.1f} ms; NumPy {other * 1e3:.0f} ms, {other / own:.1f} times as long"
    )


def sample(n: int, errors: str = "normal", seed: int = 0) -> tuple[Floats, Floats]:
    """Five regressors, one of them binary, and an outcome whose Lambda is the log."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, len(BETA)))
    x[:, 1] = x[:, 1] > 0
    return x, np.exp(x @ BETA + ERRORS[errors](rng, n))


def default_fit(x: Floats, y: Floats) -> Floats:
    """The coefficients, their standard errors, Lambda and F."""
    fit = mono.transformation_model(x, y)
    return np.r_[fit.coef_se, fit.error_cdf(0.0)]


def growth() -> None:
    """Time and memory of the default at two sizes."""
    jobs = {n: partial(default_fit, *sample(n)) for n in (10_000, 100_000)}
    times = best_times(*jobs.values(), rounds=5)
    for (n, job), seconds in zip(jobs.items(), times, strict=True):
        memory = peak_bytes(job) / n
        print(f"default, n = {n:,}: {seconds * 1e3:.0f} ms, {memory:.0f} bytes a row")
    print(f"  time grows {times[1] / times[0]:.1f}-fold")


def orm(samples: list[tuple[Floats, Floats]], groups: int) -> list[list[Floats]]:
    """For each sample: the probit fit's seconds, coefficients, thresholds and intercepts."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.csv") for k in range(len(samples))]
        for path, (x, y) in zip(paths, samples, strict=True):
            tops = np.sort(y)[len(y) // groups - 1 :: len(y) // groups]
            grouped = tops[np.searchsorted(tops, y)]
            np.savetxt(path, np.column_stack([grouped, x]), delimiter=",")
        script = Path(__file__).with_name("orm.R")
        output = subprocess.check_output(["Rscript", script, *paths], text=True)
    lines = [np.array(line.split(), dtype=float) for line in output.splitlines()]
    return [lines[k : k + 4] for k in range(0, len(lines), 4)]


def errors_of(coef: Floats, transform: Floats) -> list[float]:
    """Mean squared errors, once beta_1 = 1 and Lambda(1) = 0."""
    transform = (transform - transform[len(LOG_Y) // 2]) / coef[0]
    return [
        np.mean((coef / coef[0] - BETA)[1:] ** 2),
        np.mean((transform - LOG_Y) ** 2),
    ]


def beside_orm() -> None:
    """Time, and accuracy when the probit link is right and when it is wrong."""
    has_rms = ["Rscript", "-e", "library(rms)"]
    if (
        not shutil.which("Rscript")
        or subprocess.run(has_rms, capture_output=True).returncode
    ):
        print("rms::orm is not compared: R or its rms package is absent (r-cran-rms).")
        return
    for n, groups in ((1000, 1000), (10_000, GROUPS)):
        x, y = sample(n)
        (own,) = best_times(partial(default_fit, x, y), rounds=3)
        other = min(fit[0][0] for fit in orm([(x, y)] * 3, groups))
        print(
            f"n = {n:,}: default {own * 1e3:.0f} ms; orm with {groups:,} values of y "
            f"{other * 1e3:.0f} ms, {other / own:.1f} times as long"
        )
    for errors in ERRORS:
        samples = [sample(2000, errors, seed) for seed in range(20)]
        fits = [mono.transformation_model(x, y) for x, y in samples]
        rivals = {
            "default": [errors_of(f.coef, f.transform(np.exp(LOG_Y))) for f in fits],
            "orm, probit": [
                errors_of(coef, np.interp(LOG_Y, np.log(cuts), -intercepts))
                for _, coef, cuts, intercepts in orm(samples, GROUPS)
            ],
        }
        for name, squares in rivals.items():
            beta, transform = np.sqrt(np.mean(squares, axis=0))
            print(
                f"{errors} errors, n = 2,000, 20 samples, {name}: root mean squared "
                f"error {beta:.3f} in beta, {transform:.3f} in Lambda"
            )


if __name__ == "__main__":
    print(hardware())
    warnings.filterwarnings("ignore", "The denominator", mono.MonoWarning)
    with threadpool_limits(1):
        printed_estimator()
        growth()
        beside_orm()
