"""Two workers beside one, by the clock on the wall."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import mono
from benchmarks import rivals, samples
from benchmarks.tables import Row, ratio
from benchmarks.timing import best_times
from mono.core._types import Floats
from mono.replication import reproduce

_TARGET = 1.7


def measure() -> list[Row]:
    """Time whole calls, so that the work before the draws counts against two workers."""
    rows = [_row("The machine: a loop in registers", _bare_loops, None)]
    return rows + [_row(name, job, _TARGET) for name, job in _jobs()]


def _row(name: str, job: Callable[..., object], target: float | None) -> Row:
    one, two = best_times(
        partial(job, workers=1),
        partial(job, workers=2),
        rounds=3,
        clock=time.perf_counter,
    )
    row = ratio(name, one, "", one / two, at_least=target)
    del row["Ratio"]
    return row


def _bare_loops(workers: int) -> None:
    Parallel(workers, prefer="threads")([delayed(rivals.add_max(10**7))()] * 40)


def _jobs() -> Iterator[tuple[str, Callable[..., object]]]:
    def job(
        name: str,
        function: Callable[..., object],
        data: tuple[Floats, ...],
        draws: int,
        **options: object,
    ) -> tuple[str, Callable[..., object]]:
        options |= {"n_resamples": draws, "rng": 1, "progress": False}
        label = f"{name}, {draws:,} draws, n = {len(data[1]):,}"
        return label, partial(function, *data, **options)

    test, independent = mono.stochastic_monotonicity_test, samples.independent
    yield job("Permutations", test, independent(20_000), 999)
    yield job(
        "Stochastic bootstrap", test, independent(10_000), 999, method="bootstrap"
    )
    yield job(
        "The same with two covariates",
        test,
        independent(1000, 2),
        199,
        method="bootstrap",
    )
    for n, draws in ((200, 1999), (5000, 199)):
        data = samples.location_scale(n)
        yield job("Location-scale test", mono.location_scale_test, data, draws)
        yield job("Quantile test", mono.quantile_monotonicity_test, data, draws)
    triples = samples.unobservable(400)
    yield job("Unobservable test", mono.unobservable_monotonicity_test, triples, 39)
    yield job("Structural intervals", _intervals, samples.unobservable(1200), 199)
    for n, draws in ((1000, 499), (20_000, 199)):
        yield job("Transformation bands", _bands, samples.log_linear(n), draws)
    yield "The runner, `llw-table-1` with 100 replications", _study


def _intervals(x: Floats, y: Floats, z: Floats, **options: Any) -> object:
    grid = np.linspace(-1, 1, 20)
    return mono.structural_function(x, y, z).interval(grid, 0.0, **options)


def _bands(x: Floats, y: Floats, **options: Any) -> object:
    fit = mono.transformation_model(x, y, **options)
    return fit.transform_band(np.quantile(y, [0.25, 0.5, 0.75]))


def _study(workers: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        reproduce(
            "llw-table-1",
            replications=100,
            workers=workers,
            folder=folder,
            progress=False,
        )
