"""The two tests of Birke, Neumeyer and Volgushev on designs that the paper skips."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from numpy.random import Generator

from mono.core._types import Floats
from mono.quantile._seam import (
    CENSORED,
    STATISTICS,
    ResidualTestOptions,
    settled_pvalues,
)
from mono.replication._comparison import Rejections, Summary
from mono.replication._study import Cell, Experiment, Study
from mono.replication.studies.birke_neumeyer_volgushev._samples import (
    HAZARDS,
    hazard_sample,
    paper_sample,
)

_DRAWS = 99
_LARGER = ("flat", "lognormal x, line", "lognormal x, log", "lognormal x, fan")
_ALTERNATIVES = [
    ("monotonicity", "4", 0.45, 100),
    ("monotonicity", "4", 0.45, 200),
    ("location", "1", 5, 200),
    ("location-scale", "3h/6", 2, 200),
]


def studies() -> list[Study]:
    """Size and power, of the default and of the procedure as printed."""
    return [
        Study("bnv-size", "Size at 5% on hard designs", [*_size_cells()]),
        Study(
            "bnv-power",
            "Power at 5% of the default and the paper's rule",
            [*_power_cells()],
        ),
        Study("bnv-top-coding", "Size at 5% on a top-coded y", [*_coding_cells()]),
    ]


def _outcomes(
    rng: Generator,
    sample: tuple[Floats, Floats],
    test: str,
    rule: str,
    ignore_coding: bool = False,
) -> list[float]:
    """Both p-values, whether a rejection came with no warning, and the statistics."""
    monotone = test == "monotonicity"
    options = ResidualTestOptions(
        statistic="ks" if monotone else "cvm",
        bandwidth="paper" if rule == "paper" else None,
        model="location-scale" if monotone else test,
        direction="increasing" if monotone else None,
        bootstrap_curve="constant" if rule == "constant" else None,
        ignore_coding=ignore_coding,
    )
    pvalues, result = settled_pvalues(rng, *sample, options, _DRAWS)
    rejected = pvalues[STATISTICS.index(options.statistic)] <= 0.05 + 1e-12
    # A note on censoring is not counted here, which can only raise the unwarned rate.
    warned = any(CENSORED not in note for note in result.notes)
    return [*pvalues, rejected and not warned, *result.statistics.values()]


def _size(rng: Generator, design: str, n: int, test: str, rule: str) -> list[float]:
    """The allowance for coding is off here, and on in `_coded_size`."""
    return _outcomes(rng, hazard_sample(rng, design, n), test, rule, ignore_coding=True)


def _coded_size(rng: Generator, n: int, test: str) -> list[float]:
    return _outcomes(rng, hazard_sample(rng, "top-coded y", n), test, "default")


def _power(
    rng: Generator, test: str, model: str, value: float, n: int, rule: str
) -> list[float]:
    return _outcomes(rng, paper_sample(rng, model, n, value), test, rule)


def _size_cells() -> Iterator[Cell]:
    designs = [
        *((design, 200) for design in HAZARDS),
        *((design, 600) for design in _LARGER),
    ]
    tests, rules = ("monotonicity", "location-scale"), ("default", "paper")
    for (design, n), test, rule in product(designs, tests, rules):
        labels = {"design": design, "n": n, "test": test, "rule": rule}
        replications = 100 if rule == "paper" else 300 if n == 200 else 200
        experiment = Experiment(
            partial(_size, design=design, n=n, test=test, rule=rule), replications
        )
        for column, statistic in enumerate(STATISTICS):
            yield Cell(
                {**labels, "statistic": statistic}, experiment, Rejections(column)
            )
        yield Cell({**labels, "statistic": "unwarned"}, experiment, Summary(2))


def _coding_cells() -> Iterator[Cell]:
    for test, statistic in (("monotonicity", "ks"), ("location-scale", "cvm")):
        experiment = Experiment(partial(_coded_size, n=200, test=test), 400)
        summary = Rejections(STATISTICS.index(statistic))
        yield Cell({"n": 200, "test": test}, experiment, summary)


def _power_cells() -> Iterator[Cell]:
    for test, model, value, n in _ALTERNATIVES:
        for rule in ("default", "paper", "constant")[
            : 3 if test == "monotonicity" else 2
        ]:
            simulate = partial(
                _power, test=test, model=model, value=value, n=n, rule=rule
            )
            for column, statistic in enumerate(STATISTICS):
                labels = {
                    "test": test,
                    "model": model,
                    "n": n,
                    "rule": rule,
                    "statistic": statistic,
                }
                yield Cell(labels, Experiment(simulate, 200), Rejections(column))
