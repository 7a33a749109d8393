"""The quantile process and a whole bootstrap draw, beside R's quantreg."""

from functools import partial

import numpy as np

from benchmarks import rivals, samples
from benchmarks.tables import Row, ratio
from benchmarks.timing import best_times
from mono.unobservable._seam import bootstrap_statistics
from mono_cy import _simplex

N = 1200


def measure() -> list[Row]:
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
