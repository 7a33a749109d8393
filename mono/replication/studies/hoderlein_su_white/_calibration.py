"""Size and power of the unobservable test's defaults, on designs that the paper skips."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from numpy.random import Generator

from mono.replication._comparison import Summary, WarpSpeed
from mono.replication._study import Cell, Experiment, Study
from mono.replication.studies.hoderlein_su_white import _designs
from mono.unobservable._seam import bootstrap_statistics, warns

# Each is meant to bring the standard error to 0.012. A rate near one half needs most.
_SIZE_REPLICATIONS = 1000
_POWER_REPLICATIONS = {200: 4000, 1000: 100}
_TWIN_REPLICATIONS = {200: 1000, 1000: 700}


def studies() -> list[Study]:
    """By the warp-speed method, since a draw costs as much as a sample."""
    title = "Size and power at 5% of the unobservable test's defaults"
    return [Study("calibration-unobservable", title, [*_size_cells(), *_power_cells()])]


def _size_cells() -> Iterator[Cell]:
    for design, n in (
        *product(_designs.TUNING, (100, 200)),
        *product((*_designs.HELD_OUT, *_designs.CONTROLS), (200,)),
    ):
        experiment = Experiment(partial(_size, design=design, n=n), _SIZE_REPLICATIONS)
        labels = {"design": design, "n": n}
        yield Cell({**labels, "measure": "size"}, experiment, WarpSpeed())
        yield Cell({**labels, "measure": "warned"}, experiment, Summary(2))


def _power_cells() -> Iterator[Cell]:
    for design, n, twin in product(
        _designs.FAILURES, _POWER_REPLICATIONS, (False, True)
    ):
        count = (_TWIN_REPLICATIONS if twin else _POWER_REPLICATIONS)[n]
        experiment = Experiment(partial(_power, design=design, n=n, twin=twin), count)
        labels = {"design": design, "n": n, "measure": "twin" if twin else "power"}
        yield Cell(labels, experiment, WarpSpeed())


def _size(rng: Generator, design: str, n: int) -> list[float]:
    """The statistic, that of one resample, and whether the test warns."""
    statistics = bootstrap_statistics(*_designs.null_sample(rng, design, n))
    return [statistics.observed.value, *statistics.draws(rng, 1), warns(statistics)]


def _power(rng: Generator, design: str, n: int, twin: bool) -> list[float]:
    statistics = bootstrap_statistics(*_designs.failing_sample(rng, design, n, twin))
    return [statistics.observed.value, *statistics.draws(rng, 1)]
