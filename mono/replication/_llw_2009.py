"""Lee, Linton and Whang (2009): Table I, the application, and what they left out."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from mono import datasets
from mono.core._types import Floats
from mono.quantile import quantile_curve
from mono.replication._comparison import Rejections, Summary
from mono.replication._study import Cell, Experiment, Study
from mono.stochastic import limit_law
from mono.stochastic import stochastic_monotonicity_test as run_test

_BANDWIDTHS = (0.4, 0.5, 0.6, 0.7)
# Table I by (critical values, whether the null is true, n), across the bandwidths.
_TABLE_I = {
    ("refined", True, 50): (0.014, 0.021, 0.025, 0.030),
    ("refined", True, 100): (0.028, 0.033, 0.034, 0.034),
    ("refined", True, 200): (0.025, 0.031, 0.036, 0.033),
    ("refined", True, 500): (0.032, 0.039, 0.033, 0.037),
    ("refined", False, 50): (0.687, 0.762, 0.771, 0.760),
    ("refined", False, 100): (0.976, 0.988, 0.989, 0.977),
    ("refined", False, 200): (1.000, 1.000, 1.000, 1.000),
    ("gumbel", True, 50): (0.009, 0.017, 0.013, 0.017),
    ("gumbel", True, 100): (0.022, 0.024, 0.022, 0.021),
    ("gumbel", True, 200): (0.015, 0.021, 0.022, 0.021),
    ("gumbel", True, 500): (0.021, 0.021, 0.022, 0.023),
    ("gumbel", False, 50): (0.618, 0.693, 0.697, 0.694),
    ("gumbel", False, 100): (0.966, 0.976, 0.983, 0.965),
    ("gumbel", False, 200): (1.000, 1.000, 1.000, 1.000),
    ("bootstrap", True, 50): (0.064, 0.062, 0.046, 0.058),
    ("bootstrap", False, 50): (0.814, 0.872, 0.880, 0.856),
}
_CURVES: dict[str, Callable[[Floats], Floats]] = {
    "flat": np.zeros_like,
    "gentle fall": lambda x: -0.1 * x,
    "hump": lambda x: x * (1 - x),
    "wide dip": lambda x: x - 0.45 * np.exp(-50 * (x - 0.5) ** 2),
    "narrow dip": lambda x: x / 2 - 0.35 * np.exp(-400 * (x - 0.5) ** 2),
}
# P(Y = 1 | x); all but the last are monotone.
_BINARY: dict[str, Callable[[Floats], Floats]] = {
    "constant 0.1": lambda x: np.full_like(x, 0.1),
    "step from 0 to 0.5": lambda x: np.where(x < 0.8, 0.0, 0.5),
    "steep logistic": lambda x: 1 / (1 + np.exp(-10 * (x - 1))),
    "fall from 0.2 to 0": lambda x: 0.2 * (1 - x),
}
# The mean of tomorrow's state given today's; all but the last are monotone.
_TRANSITIONS: dict[str, Callable[[float], float]] = {
    "independent": lambda state: 0.0,
    "autoregressive": lambda state: 0.5 * state,
    "tent": lambda state: 0.5 - 0.6 * abs(state),
}
_DRAWS = 199


def studies() -> list[Study]:
    """The studies of the 2009 article."""
    return [
        Study("llw-table-1", "Table I, rejections at the 5% level", [*_table_cells()]),
        Study(
            "llw-bootstrap",
            "Table I's bootstrap panel at larger n",
            [
                _table_cell("bootstrap", null, n, h, None)
                for null, n, h in product((True, False), (100, 200, 500), _BANDWIDTHS)
            ],
        ),
        Study(
            "llw-critical-values",
            "The application's 10% critical values",
            [
                Cell(
                    {"rule": rule},
                    Experiment(partial(_critical_value, rule=rule), 1),
                    Summary(),
                    printed,
                    printed_decimals=2,
                )
                for rule, printed in {"gumbel": 1.71, "refined": 1.72}.items()
            ],
        ),
        Study(
            "llw-psid",
            "The application on a stand-in PSID sample",
            [*_psid_cells()],
            fetch=datasets.fetch_psid,
        ),
        Study(
            "llw-default", "The default beside fixed bandwidths", [*_default_cells()]
        ),
        Study("llw-ties", "A binary outcome under each null", [*_binary_cells()]),
        Study(
            "llw-extensions",
            "An estimated regressor and a Markov series",
            [*_extension_cells()],
        ),
        Study("llw-vector", "The test with two covariates", [*_vector_cells()]),
    ]


def _sample(rng: Generator, curve: str, n: int) -> tuple[Floats, Floats]:
    x = rng.random(n)
    return x, _CURVES[curve](x) + rng.normal(0, 0.1, n)


def _table_test(rng: Generator, null: bool, n: int, h: float, /, **options: Any) -> Any:
    x, y = _sample(rng, "flat" if null else "hump", n)
    grid = np.linspace(0.05, 0.95, 19)
    return run_test(
        x, y, bandwidth=h, scale="plugin", grid=grid, x_range=(0, 1), **options
    )


def _asymptotic(rng: Generator, null: bool, n: int, h: float) -> list[float]:
    result = _table_test(rng, null, n, h, method="refined")
    gumbel = limit_law(1 / h, rule="gumbel").pvalue(result.statistic)
    return [result.pvalue, float(gumbel), result.statistic]


def _bootstrap(rng: Generator, null: bool, n: int, h: float, draws: int) -> list[float]:
    options = {"n_resamples": draws, "rng": rng, "progress": False}
    result = _table_test(rng, null, n, h, method="bootstrap", **options)
    return [result.pvalue, result.statistic]


def _table_cell(
    method: str, null: bool, n: int, h: float, printed: float | None
) -> Cell:
    if method == "bootstrap":
        experiment = Experiment(
            partial(_bootstrap, null=null, n=n, h=h, draws=500), 500
        )
    else:
        experiment = Experiment(partial(_asymptotic, null=null, n=n, h=h), 1500)
    labels = {"method": method, "measure": "size" if null else "power", "n": n, "h": h}
    summary = Rejections(1 if method == "gumbel" else 0)
    return Cell(labels, experiment, summary, printed, experiment.replications)


def _table_cells() -> Iterator[Cell]:
    for row, values in _TABLE_I.items():
        for h, printed in zip(_BANDWIDTHS, values, strict=True):
            yield _table_cell(*row, h, printed)


def _critical_value(rng: Generator, rule: str) -> list[float]:
    return [limit_law((10.85 - 8.48) / 0.55, rule=rule).critical_value(0.10)]


def _psid() -> tuple[Floats, Floats, Floats]:
    data = datasets.fetch_psid()
    x, y = data["lfincome"].to_numpy(), data["lcfincome"].to_numpy()
    return x, y, np.quantile(x, [0.01, 0.99])


def _psid_curve(rng: Generator, tau: float) -> list[float]:
    """The bandwidth, the ends of the grid, and the curve at 60 points on it."""
    x, y, ends = _psid()
    fit = quantile_curve(x, y, tau)
    return np.r_[fit.bandwidth, ends, fit(np.linspace(ends[0], ends[1], 60))].tolist()


def _psid_test(rng: Generator, direction: str, bandwidth: float | str) -> list[float]:
    x, y, ends = _psid()
    test = partial(run_test, x, y, direction=direction, rng=rng)
    if isinstance(bandwidth, str):
        result = test()
        return [result.statistic, result.critical_value(0.1), result.pvalue]
    h = bandwidth * np.ravel(quantile_curve(x, y).bandwidth)[0]
    refined, gumbel, permuted = (
        test(bandwidth=h, x_range=ends, method=method)
        for method in ("refined", "gumbel", "permutation")
    )
    critical = [result.critical_value(0.1) for result in (gumbel, refined, permuted)]
    return [h, refined.statistic, *critical, permuted.pvalue]


def _psid_cells() -> Iterator[Cell]:
    for tau in (0.1, 0.25, 0.5, 0.75, 0.9):
        curve = Experiment(partial(_psid_curve, tau=tau), 1)
        yield Cell({"case": f"tau = {tau}", "quantity": "h"}, curve, Summary())
    resampled = ["10% permutation", "p-value"]
    cases: list[tuple[str, float | str]] = [("increasing", f) for f in (0.75, 1, 1.25)]
    cases += [("increasing", "default"), ("decreasing", "default")]
    for direction, bandwidth in cases:
        if bandwidth == "default":
            case, names = f"{direction}, default", ["statistic", *resampled]
        else:
            case = f"{direction}, {bandwidth:g} h"
            names = ["h", "statistic", "10% gumbel", "10% refined", *resampled]
        run = Experiment(
            partial(_psid_test, direction=direction, bandwidth=bandwidth), 1
        )
        for column, name in enumerate(names):
            yield Cell({"case": case, "quantity": name}, run, Summary(column))


def _pvalue(rng: Generator, x: Floats, y: Floats, **options: Any) -> float:
    return run_test(x, y, n_resamples=_DRAWS, rng=rng, progress=False, **options).pvalue


def _rejection_cells(
    labels: dict[str, Any], experiment: Experiment, name: str, columns: list[str]
) -> Iterator[Cell]:
    for column, value in enumerate(columns):
        yield Cell({**labels, name: value}, experiment, Rejections(column))


def _bandwidths(rng: Generator, curve: str, n: int) -> list[float]:
    x, y = _sample(rng, curve, n)
    return [
        _pvalue(rng, x, y, bandwidth=h) for h in (1 / 2, 1 / 4, 1 / 8, 1 / 16, None)
    ]


def _default_cells() -> Iterator[Cell]:
    columns = ["1/2", "1/4", "1/8", "1/16", "default"]
    for curve in _CURVES:
        experiment = Experiment(partial(_bandwidths, curve=curve, n=400), 1000)
        yield from _rejection_cells({"curve": curve}, experiment, "h", columns)


def _binary(rng: Generator, chance: str, n: int) -> list[float]:
    x = rng.random(n)
    y = (rng.random(n) < _BINARY[chance](x)).astype(float)
    return [_pvalue(rng, x, y, null=null) for null in ("monotone", "independence")]


def _binary_cells() -> Iterator[Cell]:
    for chance in _BINARY:
        experiment = Experiment(partial(_binary, chance=chance, n=500), 1000)
        columns = ["monotone", "independence"]
        yield from _rejection_cells({"chance": chance}, experiment, "null", columns)


def _default_and_refined(rng: Generator, x: Floats, y: Floats) -> list[float]:
    return [_pvalue(rng, x, y), _pvalue(rng, x, y, method="refined")]


def _index(rng: Generator, slope: float, estimated: bool, n: int) -> list[float]:
    """X is an index of W, seen with noise; the noise also moves y."""
    w, shock = rng.normal(size=(n, 3)), rng.normal(size=n)
    x = w @ np.array([1.0, 0.5, -0.5])
    y = slope * x + 0.5 * shock + rng.normal(size=n)
    if estimated:
        x = w @ np.linalg.lstsq(w, x + shock, rcond=None)[0]
    return _default_and_refined(rng, x, y)


def _markov(rng: Generator, transition: str, n: int) -> list[float]:
    series = rng.normal(size=n + 101)
    for t in range(1, len(series)):
        series[t] += _TRANSITIONS[transition](series[t - 1])
    return _default_and_refined(rng, series[100:-1], series[101:])


def _extension_cells() -> Iterator[Cell]:
    designs = {
        f"{'estimated' if estimated else 'known'} index, slope {slope:g}": partial(
            _index, slope=slope, estimated=estimated, n=500
        )
        for slope, estimated in product((0.0, -0.15), (False, True))
    }
    for name in _TRANSITIONS:
        designs[f"Markov, {name}"] = partial(_markov, transition=name, n=500)
    for design, simulate in designs.items():
        experiment, columns = Experiment(simulate, 1000), ["permutation", "refined"]
        yield from _rejection_cells({"design": design}, experiment, "method", columns)


def _vector(rng: Generator, null: bool, n: int, h: float | None) -> list[float]:
    x = rng.random((n, 2))
    y = rng.normal(0, 0.1, n) + (0 if null else np.mean(x * (1 - x), axis=1))
    if h is None:
        return [_pvalue(rng, x, y)]
    result = run_test(x, y, bandwidth=h, x_range=(0, 1), n_resamples=_DRAWS, rng=rng)
    laws = [limit_law(h**-2, rule=rule, dimension=2) for rule in ("refined", "gumbel")]
    return [result.pvalue, *(float(law.pvalue(result.statistic)) for law in laws)]


def _vector_cells() -> Iterator[Cell]:
    for null, n, h in product((True, False), (100, 400), (0.4, 0.6, None)):
        experiment = Experiment(
            partial(_vector, null=null, n=n, h=h), 1000 if null else 300
        )
        labels = {
            "measure": "size" if null else "power",
            "n": n,
            "h": str(h or "default"),
        }
        columns = ["permutation", "refined", "gumbel"] if h else ["permutation"]
        yield from _rejection_cells(labels, experiment, "method", columns)
