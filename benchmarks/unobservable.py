"""The quantile process and a bootstrap draw beside R's quantreg, and large samples."""

from functools import partial

import numpy as np

import mono
from benchmarks import rivals, samples
from benchmarks.tables import Row, ratio
from benchmarks.timing import best_times, peak_bytes
from mono.unobservable._seam import bootstrap_statistics
from mono_cy import _simplex

N = 1200


def measure() -> list[Row]:
    """The ratios to quantreg, then those between sizes."""
    return [*_beside_quantreg(), *_growth()]


def _growth() -> list[Row]:
    """What ten times the rows cost, and the test's memory."""
    test = partial(
        mono.unobservable_monotonicity_test, n_resamples=1, rng=1, progress=False
    )
    rows = []
    for name, job, n in (
        ("Control variable", lambda x, y, z: mono.control_variable(x, z), 1_000_000),
        (
            "Estimates of the unobservable",
            lambda x, y, z: mono.structural_function(x, y, z).unobservable,
            100_000,
        ),
        ("Unobservable statistic and 1 draw", test, 100_000),
    ):
        jobs = (partial(job, *samples.unobservable(size)) for size in (n // 10, n))
        small, large = best_times(*jobs, rounds=2)
        measure = f"Time over that at n = {n // 10:,}"
        rows.append(
            ratio(f"{name}, n = {n:,}", large, measure, large / small, at_most=13)
        )
    run = partial(test, *samples.unobservable(20_000))
    [seconds], peak = best_times(run, rounds=1), peak_bytes(run) / 1e6
    name = "Unobservable statistic and 1 draw, n = 20,000"
    return [*rows, ratio(name, seconds, "Peak memory in MB", peak, at_most=2000)]


def _beside_quantreg() -> list[Row]:
    """Both ratios, on the weighted problem at the centre of the data."""
    x, y, z = samples.unobservable(N)
    statistics = bootstrap_statistics(x, y, z, detrend=False)  # the paper's procedure
    offsets = np.column_stack([x - np.median(x), z]) / statistics.estimator.bandwidth
    design = np.column_stack([np.ones(N), offsets])
    weights = np.exp(-0.5 * np.sum(offsets**2, axis=1))
    whole = partial(_simplex.process, design, y, weights, 1e-9, 1 - 1e-9)
    one_draw = partial(statistics.draws, np.random.default_rng(2), 1)

    rounds = []
    for _ in range(4):
        times = best_times(whole, rounds=3) + best_times(one_draw, rounds=3)
        if rivals.r_version("quantreg"):
            [(*theirs, intercept)] = rivals.run_r(
                "quantreg.R", [np.c_[weights, y, design]]
            )
            ends, coefs = whole()
            assert abs(coefs[ends.searchsorted(0.5), 0] - intercept) < 1e-10
            times += theirs
        rounds.append(times)
    process, draw, *rival = np.min(rounds, axis=0)
    return [
        ratio(
            f"Weighted quantile process, n = {N:,}",
            process,
            "Speed over `rq.fit.br(tau = -1)`",
            rival[0] / process if rival else None,
            at_least=20,
        ),
        ratio(
            f"One draw of the unobservable test, n = {N:,}",
            draw,
            "Time in single `rq.fit.br` fits",
            draw / rival[1] if rival else None,
            at_most=1000,
        ),
    ]
