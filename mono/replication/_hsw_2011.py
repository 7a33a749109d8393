"""The simulations of Hoderlein, Su and White (2011)."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from numpy.random import Generator

from mono.replication._comparison import Rejections, WarpSpeed
from mono.replication._hsw_models import X_STAR, paper_sample, procedure_for
from mono.replication._study import Cell, Experiment, Study

_LEVELS = (0.01, 0.05, 0.1)
_DRAWS = 100
# (DGP, n, delta): warp speed at the three levels, then the full bootstrap.
_TABLE_2 = {
    (3, 100, 0): (0.018, 0.042, 0.124, 0.008, 0.080, 0.140),
    (3, 100, 1): (0.320, 0.388, 0.420, 0.316, 0.404, 0.456),
    (3, 200, 0): (0.020, 0.060, 0.148, 0.020, 0.076, 0.140),
    (3, 200, 1): (0.392, 0.442, 0.474, 0.408, 0.464, 0.508),
    (4, 100, 0): (0.014, 0.032, 0.068, 0.016, 0.032, 0.056),
    (4, 100, 1): (0.288, 0.576, 0.660, 0.456, 0.656, 0.724),
    (4, 200, 0): (0.004, 0.014, 0.036, 0.008, 0.012, 0.056),
    (4, 200, 1): (0.356, 0.564, 0.688, 0.476, 0.712, 0.792),
}


def studies() -> list[Study]:
    """The tables and the figure."""
    return [
        Study("hsw-table-2-warp", "Table 2, warp-speed bootstrap", [*_table_2(False)]),
        Study("hsw-table-2-full", "Table 2, full bootstrap", [*_table_2(True)]),
    ]


def _warp(rng: Generator, dgp: int, n: int, delta: int) -> list[float]:
    """The statistic, and that of a single resample."""
    sample = paper_sample(rng, dgp, n, delta)
    procedure = procedure_for(*sample, bandwidth="paper", x_star=X_STAR)
    return [procedure.observed.value, *procedure.draws(rng, 1)]


def _full(rng: Generator, dgp: int, n: int, delta: int) -> list[float]:
    """The p-value, cut short once no level can reject, and the statistic."""
    sample = paper_sample(rng, dgp, n, delta)
    procedure = procedure_for(*sample, bandwidth="paper", x_star=X_STAR)
    count = 1
    for _ in range(_DRAWS):
        count += procedure.draws(rng, 1)[0] >= procedure.observed.value
        if count / (1 + _DRAWS) > max(_LEVELS):
            break
    return [count / (1 + _DRAWS), procedure.observed.value]


def _table_2(full: bool) -> Iterator[Cell]:
    simulate, replications = (_full, 250) if full else (_warp, 500)
    for ((dgp, n, delta), printed), k in product(_TABLE_2.items(), range(3)):
        design = {"dgp": dgp, "n": n, "delta": delta}
        yield Cell(
            {**design, "level": _LEVELS[k]},
            Experiment(partial(simulate, **design), replications),
            (Rejections if full else WarpSpeed)(0, _LEVELS[k]),
            printed[3 * full + k],
            replications,
        )
