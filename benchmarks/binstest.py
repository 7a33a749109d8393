"""Size and power beside `binstest` of the package binsreg, on the same samples.

`python -m benchmarks.binstest` stores the study. It stays out of `mono`, which must not
need binsreg.
"""

import contextlib
import io
import warnings
from functools import partial
from typing import Any

from numpy.random import Generator

import mono
from mono.core._types import Floats
from mono.parallel._tasks import ThisProcess
from mono.replication._comparison import Rejections
from mono.replication._runner import Run
from mono.replication._study import SEED, Cell, Experiment, Study
from mono.replication.studies.general import _samples

_CURVES = _samples.ALTERNATIVES | _samples.HELD_OUT_ALTERNATIVES
_NULLS = [
    ("flat", 100),
    ("flat", 400),
    ("binary", 400),
    ("steep", 400),
    ("skewed", 400),
]


def binstest(x: Floats, y: Floats, **options: Any) -> float:
    """Its p-value for a slope that is nowhere negative, with its own defaults."""
    import binsreg

    with (
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        result = binsreg.binstest(y, x, deriv=1, testshaper=0, **options)
    return float(result.testshapeR.pval[0])


def ours(rng: Generator, design: str, n: int) -> tuple[Floats, Floats, float]:
    """A sample, and our p-value for its mean."""
    if design in _CURVES:
        x, y = _samples.alternative(rng, design)
    else:
        x, y = _samples.null_sample(rng, design, n).values()
    return x, y, mono.monotonicity_test(x, y, of="mean", rng=rng).pvalue


def _pvalues(rng: Generator, design: str, n: int) -> list[float]:
    x, y, pvalue = ours(rng, design, n)
    return [pvalue, binstest(x, y, simsseed=int(rng.integers(1, 2**31)))]


def study() -> Study:
    """A cell for each design and test."""
    designs = [("size", design, n) for design, n in _NULLS]
    for design, (n, _, _) in _CURVES.items():
        measure = "power" if design in _samples.ALTERNATIVES else "power, held out"
        designs.append((measure, design, n))
    cells = [
        Cell(
            {"measure": measure, "design": design, "n": n, "test": test},
            Experiment(partial(_pvalues, design=design, n=n), 1000),
            Rejections(column),
        )
        for measure, design, n in designs
        for column, test in enumerate(("mean", "binstest"))
    ]
    title = "Rejections at 5% by the general test of the mean and by binstest"
    return Study("general-binstest", title, cells)


if __name__ == "__main__":
    run = Run(study(), None, SEED, None)
    print(run.complete(ThisProcess(), progress=None))
    run.discard_checkpoint()
