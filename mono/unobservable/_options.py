"""From a caller's arguments to checked data, a fitting rule and weights over z."""

from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._options import as_numbers, one_of, whole_number
from mono.core._points import read_point
from mono.core._rows import Role, Rows, read_rows
from mono.core._scales import point_values, ranges
from mono.core._types import Columns, Floats
from mono.unobservable import _smoothing
from mono.unobservable._two_stage import FittingRule, TwoStageEstimator

MIN_ROWS = 30
MOST_COLUMNS = 8
# The factors and rates of the bandwidths of Sections 7.1 and 7.2.
ESTIMATING, TESTING = (1.06, 1 / 6), (1.5, 1 / 5)

_MIN_Z_VALUES = 5
_NODES = 30


def checked_rows(
    x: Columns, y: Columns, z: Columns, data: Any, nan_policy: str, most_rows: int
) -> Rows:
    """The rows, if the estimators can work on them."""
    sample = read_rows(
        Role("x", x, "neighbours", MOST_COLUMNS),
        Role("y", y),
        Role("z", z, "neighbours", None),
        data=data,
        nan_policy=nan_policy,
        min_rows=MIN_ROWS,
    )
    control, *others = sample.variables["z"]
    if others:
        raise InputError(
            f"z must be a single variable, but has {1 + len(others)} columns. The "
            "estimators integrate over a scalar z; combine the columns into one index "
            "first."
        )
    check_size(sample.n, most_rows)
    distinct, counts = np.unique(control.values, return_counts=True)
    if len(distinct) < _MIN_Z_VALUES or counts.max() > 0.85 * counts.sum():
        raise InputError(
            f"{control.title} has {len(distinct)} distinct values, and {counts.max():,} "
            f"rows share one. It must be continuous, or take at least {_MIN_Z_VALUES} "
            "well-spread values."
        )
    titles = [variable.title for variable in (*sample.variables["x"], control)]
    _check_not_collinear(sample.x, control.values, titles)
    return sample


def settings(sample: Rows, estimator: TwoStageEstimator) -> dict[str, Any]:
    """The names, and the choices that a fit made."""
    names, rule = np.array(sample.x_names), estimator.rule
    return {
        "x": sample.x_names,
        "y": sample.y_name,
        "z": sample.z_scale.name,
        "bandwidth": estimator.bandwidth,
        "x_star": point_values(sample.x_scales, estimator.x_star),
        "discrete": names[rule.discrete[:-1]],
        "degree": rule.degree,
        "detrend": rule.detrend,
        "z_range": sample.z_scale.values(estimator.nodes[[0, -1]]),
    }


def check_size(n: int, most_rows: int) -> None:
    """Refuse a job that is too large, before any memory is taken."""
    if n > most_rows:
        raise InputError(
            f"there are {n:,} rows, and the limit is {most_rows:,}, since every row is "
            "compared with every other. Use a random subsample, or split the data."
        )


def make_rule(
    sample: Rows,
    default: tuple[float, float],
    *,
    bandwidth: Any = None,
    x_star: Any = None,
    discrete: Any = None,
    degree: Any = 1,
    z_range: Any = None,
    detrend: Any = False,
    nodes: int = _NODES,
) -> FittingRule:
    """Check the options that the estimator and the test share."""
    flags = _smoothing.discrete_columns(discrete, sample.x, sample.x_scales)
    u = np.column_stack([sample.x, sample.z])
    scales = (*sample.x_scales, sample.z_scale)
    given = _smoothing.given_bandwidths(bandwidth, u, scales)
    if given is not None and given[-1] == 0:
        raise InputError("the last bandwidth is that of z, and must be positive.")
    matched = (
        _smoothing.matched_columns(sample.x, flags)
        if given is None
        else given[:-1] == 0
    )
    _smoothing.check_smoothed(matched, "x")
    if not isinstance(detrend, bool | np.bool_):
        raise InputError(f"detrend must be True or False; got {detrend!r}.")
    return FittingRule(
        *default,
        x_scales=sample.x_scales,
        matched=matched,
        discrete=np.append(flags | matched, _smoothing.has_few_values(sample.z)),
        degree=whole_number("degree", degree, 1, 3),
        nodes=nodes,
        capped=bandwidth is None,
        detrend=bool(detrend),
        bandwidth=given,
        x_star=None if x_star is None else _checked_x_star(x_star, sample),
        z_range=None if z_range is None else _checked_z_range(z_range, sample),
    )


def node_weights(name: str, weight: Any, nodes: Floats) -> Floats:
    """The share of H at each node, from a name, a density in z, or the shares."""
    if isinstance(weight, str):
        t = np.linspace(0, 1, len(nodes))
        beta = one_of(name, weight, ("uniform", "beta")) == "beta"
        weight = (t * (1 - t)) ** 2 if beta else np.ones(len(nodes))
    elif callable(weight):
        weight = [weight(node) for node in nodes]
    expected = (
        "'uniform', 'beta', a density in z, or a weight for each of the "
        f"{len(nodes)} nodes, none negative and not all zero"
    )
    shares = as_numbers(name, weight, expected)
    if shares.shape != nodes.shape or shares.min() < 0 or not 0 < shares.sum() < np.inf:
        raise InputError(f"{name} must be {expected}.")
    return shares / shares.sum()


def node_count(*weights: Any) -> int:
    """As many nodes as a listed weight has entries, or else the paper's 30."""
    listed = [
        len(w) for w in weights if hasattr(w, "__len__") and not isinstance(w, str)
    ]
    return (
        whole_number("the number of weights", listed[0], 2, 200) if listed else _NODES
    )


def _checked_x_star(x_star: Any, sample: Rows) -> Floats:
    expected = f"one number for each of {', '.join(sample.x_names)}"
    point = read_point("x_star", x_star, sample.x_scales, expected)
    if np.any((point < sample.x.min(axis=0)) | (point > sample.x.max(axis=0))):
        raise InputError(f"x_star must lie within the range of x; got {x_star!r}.")
    return point


def _checked_z_range(z_range: Any, sample: Rows) -> Floats:
    low, high = ends = ranges("z_range", z_range, [sample.z_scale])[0]
    if low < sample.z.min() or high > sample.z.max():
        first, last = map(sample.z_scale.long_text, (sample.z.min(), sample.z.max()))
        raise InputError(
            f"z_range must lie within the range of z, {first} to {last}; got {z_range!r}."
        )
    return ends


def _check_not_collinear(x: Floats, z: Floats, labels: list[str]) -> None:
    """Exact collinearity within x is harmless; one blurred by rounding is not."""
    columns = np.column_stack([x, z])
    columns = (columns - columns[0]) / _smoothing.spreads(columns, capped=True)
    for j in range(1, columns.shape[1]):
        others = np.column_stack([np.ones(len(z)), columns[:, :j]])
        left = columns[:, j] - others @ np.linalg.lstsq(others, columns[:, j])[0]
        if j == x.shape[1] and np.abs(left).max() < 1e-5:
            raise InputError(
                f"{labels[j]} is a linear function of x. It must vary when x is held fixed."
            )
        if 1e-12 < np.abs(left).max() < 1e-5:
            raise InputError(
                f"{labels[j]} is nearly collinear with the earlier columns of x; drop it."
            )
