"""How often the general test rejects a true null: in simulations, and on placebos."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from mono.general import monotonicity_test
from mono.replication._comparison import Rejections, Summary
from mono.replication._study import Cell, Experiment, Study
from mono.replication.studies.general._placebos import PLACEBOS
from mono.replication.studies.general._samples import Arguments, null_sample
from mono.stochastic import stochastic_monotonicity_test

_DRAWS, _REPLICATIONS, _SECOND_LOOK = 99, 1000, 10_000
_HYPOTHESES = ("distribution", "mean", "second-order", 0.5, 0.15)
# The first three are one hypothesis if y is binary. Its 0.9-quantile is on a knife-edge.
_OF_BINARY = ("mean", 0.5, 0.9)
_RISING = ("steep", "step", "half flat", "growing spread")

_BASIC = (
    "flat",
    "binary",
    "binary step",
    "steep",
    "weights",
    "clusters of 8",
    "20 unequal clusters",
    "confounders",
)
# The defaults were chosen with these in view, on other random numbers.
_TUNED = [
    *((design, n) for design in _BASIC for n in (100, 400)),
    ("flat", 200),
    ("skewed", 200),
    ("heaped", 200),
    ("binary + discrete x", 200),
    ("binary + weights", 200),
    ("binary + clusters of 8", 200),
    ("steep + confounders", 200),
    ("20 unequal clusters + x by cluster", 200),
    ("fixed effects", 200),
    ("binary + confounders", 400),
    ("binary step + confounders", 400),
]
_HELD_OUT = [
    ("heavy tails", 200),
    ("growing spread + discrete x", 200),
    ("ordinal + groups", 400),
    ("weights + clusters of 8", 200),
    ("weights + confounders", 200),
    ("ordinal + confounders", 300),
    ("skewed x + steep + confounders", 200),
    ("skewed + weights + 20 unequal clusters", 200),
    ("weights + clusters of 8 + confounders", 200),
    ("binary + weights + clusters of 8 + confounders", 400),
    ("heaped + half flat + clusters of 8 + fixed effects", 200),
]


def studies() -> list[Study]:
    """The designs used in tuning, others, and real data."""
    return [
        Study(
            "general-size",
            "Size at 5% of the general test, on the designs used in tuning",
            [*_simulated_cells(_TUNED)],
        ),
        Study(
            "general-size-held-out",
            "Size at 5% of the general test, on designs not used in tuning",
            [*_simulated_cells(_HELD_OUT)],
        ),
        Study(
            "general-placebos",
            "Size at 5% of the general test and the permutation test, on real data",
            [*_placebo_cells()],
        ),
        Study(
            "general-size-second-look",
            "The design with the general test's largest size, on more and fresh samples",
            [*_second_look_cells()],
        ),
    ]


def _simulated_cells(designs: list[tuple[str, int]]) -> Iterator[Cell]:
    for design, n in designs:
        experiment = Experiment(partial(_simulated, design=design, n=n), _REPLICATIONS)
        yield from _cells({"design": design, "n": n}, design, experiment)


def _placebo_cells() -> Iterator[Cell]:
    for design in PLACEBOS:
        experiment = Experiment(partial(_placebo, design=design), _REPLICATIONS)
        yield from _cells({"design": design}, design, experiment)
        labels = {"design": design, "of": "permutation test", "direction": "increasing"}
        yield Cell(labels, experiment, Rejections(2 * len(_hypotheses(design))))


def _second_look_cells() -> Iterator[Cell]:
    experiment = Experiment(partial(_distribution, design="flat", n=400), _SECOND_LOOK)
    yield Cell({"direction": "increasing"}, experiment, Rejections(0))
    yield Cell({"direction": "decreasing"}, experiment, Summary(1))


def _cells(labels: Arguments, design: str, experiment: Experiment) -> Iterator[Cell]:
    for k, of in enumerate(_hypotheses(design)):
        named = labels | {"of": str(of)}
        yield Cell(named | {"direction": "increasing"}, experiment, Rejections(2 * k))
        if not any(word in design for word in _RISING):
            yield Cell(
                named | {"direction": "decreasing"}, experiment, Summary(2 * k + 1)
            )


def _hypotheses(design: str) -> tuple[str | float, ...]:
    return _OF_BINARY if "binary" in design else _HYPOTHESES


def _simulated(rng: Generator, design: str, n: int) -> list[float]:
    return _outcomes(rng, design, _varying(partial(null_sample, rng, design, n)))


def _distribution(rng: Generator, design: str, n: int) -> list[float]:
    result = monotonicity_test(
        **null_sample(rng, design, n), n_resamples=_DRAWS, rng=rng
    )
    return [result.pvalue, float(bool(result.rises))]


def _placebo(rng: Generator, design: str) -> list[float]:
    sample = PLACEBOS[design](rng)
    naive = stochastic_monotonicity_test(
        sample["x"], sample["y"], n_resamples=19, rng=rng
    )
    return [*_outcomes(rng, design, sample), naive.pvalue]


def _varying(draw: Callable[[], Arguments]) -> Arguments:
    """A small sample of a rare outcome can be constant, and no test takes that."""
    while np.ptp((sample := draw())["y"]) == 0:
        pass
    return sample


def _outcomes(rng: Generator, design: str, sample: Arguments) -> list[float]:
    """For each hypothesis, the p-value, and whether the opposite one is rejected."""
    outcomes = []
    for of in _hypotheses(design):
        result = monotonicity_test(**sample, of=of, n_resamples=_DRAWS, rng=rng)
        outcomes += [result.pvalue, float(bool(result.rises))]
    return outcomes
