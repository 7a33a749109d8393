"""From a caller's arguments to checked data, a fitting rule and weights over z."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mono.core._columns import columns_of
from mono.core._errors import InputError
from mono.core._options import as_numbers, intervals, one_of, whole_number
from mono.core._sample import columns_up_to, complete_values, dropped_rows
from mono.core._types import Columns, Floats, Mask
from mono.unobservable import _smoothing
from mono.unobservable._two_stage import FittingRule, TwoStageEstimator

MIN_ROWS = 30
MOST_COLUMNS = 8
# The factors and rates of the bandwidths of Sections 7.1 and 7.2.
ESTIMATING, TESTING = (1.06, 1 / 6), (1.5, 1 / 5)

_MIN_Z_VALUES = 5
_NODES = 30


@dataclass(frozen=True)
class Triples:
    """Checked observations of (x, y, z)."""

    x: Floats
    y: Floats
    z: Floats
    x_names: tuple[str, ...]
    y_name: str
    z_name: str
    complete: Mask

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped."""
        return dropped_rows(self.complete)

    def settings(self, estimator: TwoStageEstimator) -> dict[str, Any]:
        """The names, and the choices that a fit made."""
        names, rule = np.array(self.x_names), estimator.rule
        return {
            "x": self.x_names,
            "y": self.y_name,
            "z": self.z_name,
            "bandwidth": estimator.bandwidth,
            "x_star": estimator.x_star,
            "discrete": names[rule.discrete[:-1]],
            "degree": rule.degree,
            "detrend": rule.detrend,
            "z_range": estimator.nodes[[0, -1]],
        }


def read_triples(
    x: Columns, y: Columns, z: Columns, data: Any, nan_policy: str, most_rows: int
) -> Triples:
    """Check the regressors, the outcome and the conditioning variable."""
    xs, ys = columns_up_to(MOST_COLUMNS, "x", x, data), columns_up_to(1, "y", y, data)
    zs = columns_of("z", z, data)
    if len(zs) != 1:
        raise InputError(
            f"z must be a single variable, but has {len(zs)} columns. The estimators "
            "integrate over a scalar z; combine the columns into one index first."
        )
    values, complete = complete_values(xs + ys + zs, nan_policy, MIN_ROWS)
    check_size(len(values[0]), most_rows)
    distinct, counts = np.unique(values[-1], return_counts=True)
    if len(distinct) < _MIN_Z_VALUES or counts.max() > 0.85 * counts.sum():
        raise InputError(
            f"{zs[0]} has {len(distinct)} distinct values, and {counts.max():,} rows "
            f"share one. It must be continuous, or take at least {_MIN_Z_VALUES} "
            "well-spread values."
        )
    x_values = np.column_stack(values[:-2])
    _check_not_collinear(x_values, values[-1], [*map(str, xs), str(zs[0])])
    names = tuple(column.name for column in xs)
    return Triples(
        x_values, values[-2], values[-1], names, ys[0].name, zs[0].name, complete
    )


def check_size(n: int, most_rows: int) -> None:
    """Refuse a job that is too large, before any memory is taken."""
    if n > most_rows:
        raise InputError(
            f"there are {n:,} rows, and the limit is {most_rows:,}, since every row is "
            "compared with every other. Use a random subsample, or split the data."
        )


def make_rule(
    sample: Triples,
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
    flags = _smoothing.discrete_columns(discrete, sample.x, sample.x_names)
    u, names = np.column_stack([sample.x, sample.z]), (*sample.x_names, sample.z_name)
    given = _smoothing.given_bandwidths(bandwidth, u, names)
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


def _checked_x_star(x_star: Any, sample: Triples) -> Floats:
    expected = f"one number for each of {', '.join(sample.x_names)}"
    point = np.atleast_1d(as_numbers("x_star", x_star, expected))
    if point.shape != (len(sample.x_names),):
        raise InputError(f"x_star must be {expected}; got {x_star!r}.")
    if np.any((point < sample.x.min(axis=0)) | (point > sample.x.max(axis=0))):
        raise InputError(f"x_star must lie within the range of x; got {x_star!r}.")
    return point


def _checked_z_range(z_range: Any, sample: Triples) -> Floats:
    low, high = ends = intervals("z_range", z_range, 1)[0]
    if low < sample.z.min() or high > sample.z.max():
        raise InputError(
            f"z_range must lie within the range of z, {sample.z.min():g} to "
            f"{sample.z.max():g}; got {z_range!r}."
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
