"""From checked data and options to a fit's setup, with the defaults filled in."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._options import (
    as_numbers,
    intervals,
    one_of,
    positive_numbers,
    whole_number,
)
from mono.core._points import by_label
from mono.core._ranks import sorted_rows
from mono.core._rows import Rows
from mono.core._scales import Scale, ranges
from mono.core._types import Floats, Indices
from mono.transformation._index import Index, estimate_index, known_index
from mono.transformation._kernel_estimator import (
    WEIGHTS,
    KernelEstimator,
    normal_scores,
)
from mono.transformation._rank_estimator import RankEstimator, rank_nodes
from mono.transformation._scales import IndexScales, run_edges, run_ranks
from mono.transformation._setup import FitSetup

_METHODS = ("rank", "horowitz", "average", "pooled")
_PRINTED = ("horowitz", "average")
_MOST_NODES = 2001
_MOST_AVERAGED_ROWS = 50_000
_FEWEST_Y_VALUES = 4
# Its square, summed over rows and resamples, stays finite.
_LARGEST_INDEX = 1e140


@dataclass(frozen=True)
class GivenOptions:
    """The caller's choices, as given."""

    method: str
    bandwidth: Any
    y0: Any
    y_range: Any
    z_range: Any
    coef: Any
    weight: str | None
    grid: int


def make_setup(sample: Rows, options: GivenOptions) -> tuple[FitSetup, IndexScales]:
    """Check the options against the data, and estimate the coefficients."""
    _check_method(options, len(sample.y))
    count = whole_number("grid", options.grid, 3, _MOST_NODES)
    table = sorted_rows(np.column_stack([sample.y, sample.x]), sample.y)[0]
    middle = (len(table) - 1) // 2
    x_origin = np.partition(table[:, 1:], middle, axis=0)[middle]
    y_origin = _origin(table[:, 0])
    x, y = table[:, 1:] - x_origin, table[:, 0] - y_origin
    runs = run_edges(y)
    y_range, y0 = _range_and_y0(y, runs, y_origin, sample.y_scale, options)

    ranks = run_ranks(runs)
    coef = by_label("coef", options.coef, sample.x_scales)
    index = _index(x, ranks, sample.x_names, coef)
    if np.any(np.abs(x).max(axis=0) / _LARGEST_INDEX * np.abs(index.coef) > 1):
        raise InputError(f"the index of x passes {_LARGEST_INDEX:g}; rescale x.")
    z = x @ index.coef
    scales = IndexScales(z, ranks)
    if scales.distinct < 3 or scales.spread == 0:
        raise InputError(
            f"the index of x takes {scales.distinct} distinct value(s); at least 3 are "
            "needed, since the transformation is measured against it."
        )
    estimator: RankEstimator | KernelEstimator
    if options.method == "rank":
        nodes = rank_nodes(y, y_range, y0, count)
        estimator = RankEstimator.prepare(z, y, nodes, scales)
    else:
        z_range = _z_range(options, scales, float(x_origin @ index.coef))
        if isinstance(given := options.bandwidth, list | tuple) and len(given) == 2:
            h_y = sample.y_scale.width("bandwidth", given[0])
            options = replace(options, bandwidth=(h_y, given[1]))
        estimator = _kernel_estimator(y, y_range, z_range, count, scales, options)
    monotone = options.method not in _PRINTED
    return FitSetup(
        x,
        y,
        x_origin,
        y_origin,
        y0,
        index,
        estimator,
        monotone,
        sample.x_scales,
        sample.y_scale,
    ), scales


def _origin(y: Floats) -> float:
    """The median if y lies far from zero. Otherwise it would round small values away."""
    low, median, high = y[[len(y) // 50, len(y) // 2, -1 - len(y) // 50]]
    return float(median) if high - low < abs(median) / 2 else 0.0


def _check_method(options: GivenOptions, n: int) -> None:
    method = one_of("method", options.method, _METHODS)
    for name in ("bandwidth", "z_range", "weight"):
        if method == "rank" and getattr(options, name) is not None:
            raise InputError(
                f"{name} does not apply to method='rank'. Leave it out, or choose "
                "method='horowitz', 'average' or 'pooled'."
            )
    if method == "average" and n > _MOST_AVERAGED_ROWS:
        raise InputError(
            f"method='average' takes at most {_MOST_AVERAGED_ROWS:,} rows, since its time "
            f"grows with their square; got {n:,}. Choose another method."
        )


def _index(x: Floats, ranks: Floats, names: tuple[str, ...], given: Any) -> Index:
    if given is None:
        if len(x) < 5 * x.shape[1]:
            raise InputError(
                f"x has {x.shape[1]} columns but only {len(x)} rows; estimating the "
                "coefficients needs at least 5 rows for each column."
            )
        return estimate_index(x, ranks, names)
    expected = (
        f"{x.shape[1]} finite number(s), one for each column of x, the first not 0"
    )
    coef = np.atleast_1d(as_numbers("coef", given, expected))
    if coef.shape != x.shape[1:] or not np.abs(coef).max() / 1e100 < abs(coef[0]):
        raise InputError(f"coef must be {expected}; got {given!r}.")
    return known_index(coef, len(x))


def _range_and_y0(
    y: Floats, edges: Indices, origin: float, scale: Scale, options: GivenOptions
) -> tuple[tuple[float, float], float]:
    """[y_2, y_1] and y_0, measured from the origin."""
    n, name = len(y), scale.name
    if len(edges) - 1 < _FEWEST_Y_VALUES:
        raise InputError(
            f"{name} takes {len(edges) - 1} distinct values; a transformation needs at "
            f"least {_FEWEST_Y_VALUES}. For so few, fit a binary or ordered model."
        )
    span = f"{name} runs {scale.span(y[[0, -1]] + origin)}"
    if options.y_range is None:
        share = max(0.5 / np.sqrt(n), 0.005) if options.method == "rank" else 0.1
        # The extreme values stay outside: they may be a floor or a top code.
        cut = int(np.ceil(share * n))
        first = int(np.clip(cut, edges[1], edges[-3] - 1))
        last = int(np.clip(n - 1 - cut, edges[2], edges[-2] - 1))
        low, high = (y[first], y[last]) if y[first] < y[last] else y[edges[[1, -3]]]
    else:
        low, high = ranges("y_range", options.y_range, [scale])[0] - origin
        if options.method == "rank" or options.bandwidth is None:
            low, high = max(low, y[0]), min(high, y[-1])  # ranks end with the data
        rows = np.searchsorted(y, high, side="right") - np.searchsorted(y, low)
        if not (high > low and high - low < 1e150 and rows >= 5):
            raise InputError(
                f"y_range must be finite and hold at least 5 rows; got "
                f"{options.y_range!r}, and {span}."
            )
    if options.y0 is None:
        return (low, high), float(np.clip(y[(n - 1) // 2], low, high))

    y0 = scale.read("y0", options.y0, "one number") - origin
    if y0.shape == () and options.y_range is None and y[0] <= y0 <= y[-1]:
        low, high = min(low, float(y0)), max(high, float(y0))
    if y0.shape != () or not low <= y0 <= high:
        raise InputError(
            f"y0 must be one number within y_range and the data; got {options.y0!r}, "
            f"and {span}."
        )
    return (low, high), float(y0)


def _z_range(options: GivenOptions, scales: IndexScales, offset: float) -> Floats:
    if options.z_range is not None:
        z_range = intervals("z_range", options.z_range, 1)[0] - offset
        if not 0 < np.ptp(z_range) < 1e150:
            raise InputError(f"z_range must be finite; got {options.z_range!r}.")
        return z_range
    tail = 0.25 if options.method in _PRINTED else 0.05
    z_range = np.array([scales.quantile(tail), scales.quantile(1 - tail)])
    if np.ptp(z_range) < 1e-6 * scales.spread:
        raise InputError(
            "most rows share one value of the index, so there is no default z_range. "
            "Give one, or use method='rank'."
        )
    return z_range


def _kernel_estimator(
    y: Floats,
    y_range: tuple[float, float],
    z_range: Floats,
    count: int,
    scales: IndexScales,
    options: GivenOptions,
) -> KernelEstimator:
    n = len(y)
    if options.bandwidth is None:
        scores = normal_scores(y, np.ones(n))
        first, last = np.interp(y_range, y, scores)
        edges = np.linspace(first, last, count)
        nodes = np.r_[y_range[0], np.interp(edges[1:-1], scores, y), y_range[1]]
        # The rates of Assumption 9. At n = 100, h_z is a little below Table I's.
        h_y = max(3 * scales.unexplained * n ** (-1 / 3), 2 * (edges[1] - edges[0]))
        h_z = 3 * scales.spread * (n / 100) ** -0.1
    else:
        expected = "a pair (h_y, h_z)"
        if as_numbers("bandwidth", options.bandwidth, expected).shape != (2,):
            raise InputError(
                f"bandwidth must be {expected}; got {options.bandwidth!r}."
            )
        h_y, h_z = positive_numbers("bandwidth", options.bandwidth, 2)
        scores, nodes = y, np.linspace(*y_range, count)
        edges = nodes
        if h_y < edges[1] - edges[0]:
            raise InputError(
                f"bandwidth: h_y = {h_y:g} is less than the step between nodes, "
                f"{edges[1] - edges[0]:g}. Widen it, narrow y_range, or raise grid."
            )
    weight = "uniform" if options.weight is None else options.weight
    estimator = KernelEstimator(
        options.method,
        nodes,
        scores,
        edges,
        float(h_y),
        float(h_z),
        z_range,
        WEIGHTS[one_of("weight", weight, WEIGHTS)],
        y if options.bandwidth is None else None,
    )
    points = estimator.quadrature()[0]
    starts, stops = np.searchsorted(scales.ordered, [points - h_z, points + h_z])
    if np.any(starts == stops):
        raise InputError(
            f"part of z_range has no row within h_z = {h_z:g} of it. Narrow z_range, "
            "which is in the units of the index, widen the bandwidth, or use "
            "method='rank'."
        )
    return estimator
