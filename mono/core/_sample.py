"""The input rules: from a caller's arguments to complete, checked rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mono.core._columns import Column, columns_of
from mono.core._errors import InputError
from mono.core._options import one_of
from mono.core._types import Columns, Floats, Indices, Mask

# Squares and differences of anything smaller stay finite.
_LARGEST_VALUE = 1e150


@dataclass(frozen=True)
class Sample:
    """Checked data. The arrays may be the caller's own: never write to them."""

    x: Floats  # (n, d)
    y: Floats
    x_names: tuple[str, ...]
    y_name: str
    by_names: tuple[str, ...]
    groups: dict[str, Indices]  # each group's rows; empty without `by`
    notes: tuple[str, ...]


def read_sample(
    x: Columns,
    y: Columns,
    *,
    data: Any,
    nan_policy: str,
    min_rows: int,
    max_columns: int,
    by: Columns = None,
) -> Sample:
    """Check a covariate, an outcome and optional group labels."""
    xs, ys = columns_up_to(max_columns, "x", x, data), columns_up_to(1, "y", y, data)
    labels = [] if by is None else columns_of("by", by, data)
    values, complete = complete_values(xs + ys, nan_policy, min_rows, labels)
    return Sample(
        x=np.column_stack(values[:-1]),
        y=np.ascontiguousarray(values[-1]),
        x_names=tuple(column.name for column in xs),
        y_name=ys[0].name,
        by_names=tuple(column.name for column in labels),
        groups=_groups(labels, complete),
        notes=dropped_rows(complete),
    )


def columns_up_to(most: int, argument: str, value: Columns, data: Any) -> list[Column]:
    """The columns of one argument, of which there must be from one to `most`."""
    columns = columns_of(argument, value, data)
    if not 1 <= len(columns) <= most:
        allowed = "one column" if most == 1 else f"1 to {most} columns"
        raise InputError(
            f"{argument} must have {allowed}, with a row for each observation; "
            f"got {len(columns)} columns."
        )
    return columns


def complete_values(
    columns: list[Column], nan_policy: str, min_rows: int, labels: Sequence[Column] = ()
) -> tuple[list[Floats], Mask]:
    """Each column's numbers in the rows that nothing is missing from, and those rows."""
    one_of("nan_policy", nan_policy, ("raise", "omit"))
    _check_pairing([*columns, *labels])
    values = [column.numbers() for column in columns]
    gaps = [np.isnan(v) for v in values] + [column.missing() for column in labels]
    complete = _complete_rows([*columns, *labels], gaps, nan_policy)
    if not complete.all():
        values = [v[complete] for v in values]
    if complete.sum() < min_rows:
        *first, last = dict.fromkeys(column.argument for column in columns)
        raise InputError(
            f"{', '.join(first)} and {last} have {complete.sum()} complete rows; at "
            f"least {min_rows} are needed.{_emptiest([*columns, *labels], gaps)}"
        )
    for column, v in zip(columns, values, strict=True):
        _check_spread(column, v)
    return values, complete


def dropped_rows(complete: Mask) -> tuple[str, ...]:
    """The note on incomplete rows, if there are any."""
    dropped = int(np.sum(~complete))
    return (f"Rows dropped for a missing value: {dropped:,}.",) if dropped else ()


def read_points(points: Columns, names: tuple[str, ...]) -> tuple[Floats, Any]:
    """Check where a fit is evaluated; return (m, d) points and the output's shape."""
    d = len(names)
    shape = None
    points = _matched_by_name(points, names)
    if not (hasattr(points, "columns") or isinstance(points, str)):
        try:
            points = np.asanyarray(points)
        except ValueError:
            raise InputError("the rows of x differ in length.") from None
        if points.ndim == (0 if d == 1 else 1):
            points, shape = points.reshape(1, -1), ()
    columns = columns_of("x", points)
    if len(columns) != d:
        raise InputError(
            f"x must have {d} column(s), as in the fit; got {len(columns)}."
        )
    array = np.column_stack([column.numbers() for column in columns])
    if not np.all(np.abs(array) < _LARGEST_VALUE):
        raise InputError("x has missing or infinite values; a fit needs finite points.")
    return array, (len(array),) if shape is None else shape


def sorted_rows(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Sort by each column of x, then y, so that no result depends on row order."""
    order = np.argsort(x[:, 0])
    ordered = x.take(order, axis=0)
    if np.any(ordered[1:, 0] == ordered[:-1, 0]):
        order = np.lexsort((y, *x.T[::-1]))
        ordered = x.take(order, axis=0)
    return ordered, y[order]


def typical_size(values: Floats) -> float:
    """The median absolute value, or the mean one if most are zero up to rounding.

    Beside a value over 1e13 n times their size, the rest look like rounding too. Only
    the caller can tell the two apart, and must pull such a value in first.
    """
    return float(typical_sizes(values.reshape(1, -1))[0])


def typical_sizes(rows: Floats) -> Floats:
    """The `typical_size` of each row."""
    sizes = np.abs(rows)
    median, mean = np.median(sizes, axis=1), np.mean(sizes, axis=1)
    return np.where(median > 1e-13 * mean, median, mean)


def _matched_by_name(points: Columns, names: tuple[str, ...]) -> Columns:
    """Put a frame's columns, or the entries of one of its rows, in the fit's order."""
    labels = getattr(points, "columns", None)
    if labels is None and len(names) > 1 and hasattr(points, "loc"):
        labels = points.index
    if labels is None:
        return points
    if set(names) <= set(labels):
        return points[list(names)]
    # Without the fit's names the order counts, unless some of them contradict it.
    if any(a in names and a != b for a, b in zip(labels, names, strict=False)):
        absent = next(name for name in names if name not in labels)
        raise InputError(
            f"x has some of the fit's columns, but not {absent!r}. Use all of the names "
            "in the fit, or pass an array with the columns in its order."
        )
    return points


def _check_pairing(columns: list[Column]) -> None:
    first = columns[0]
    for column in columns[1:]:
        if len(column.values) != len(first.values):
            raise InputError(
                f"{first} has {len(first.values)} rows but {column} has "
                f"{len(column.values)}; they must pair up row by row."
            )
    indexed = [column for column in columns if column.index is not None]
    for column in indexed[1:]:
        if not column.index.equals(indexed[0].index):
            raise InputError(
                f"{indexed[0]} and {column} have different pandas indexes. Put them in "
                "one DataFrame to pair rows by label, or pass .to_numpy() to pair them "
                "by position."
            )


def _complete_rows(columns: list[Column], gaps: list[Mask], nan_policy: str) -> Mask:
    for column, missing in zip(columns, gaps, strict=True):
        if nan_policy == "raise" and missing.any():
            raise InputError(
                f"{column} is missing (NaN) in {missing.sum():,} of {len(missing):,} "
                "rows; pass nan_policy='omit' to drop them."
            )
    return ~np.logical_or.reduce(gaps)


def _emptiest(columns: list[Column], gaps: list[Mask]) -> str:
    """A sentence on the column that cost the most rows, if any did."""
    column, gap = max(zip(columns, gaps, strict=True), key=lambda pair: pair[1].sum())
    if not gap.any():
        return ""
    return f" {column} is missing in {gap.sum():,} of {len(gap):,} rows."


def _check_spread(column: Column, values: Floats) -> None:
    low, high = values.min(), values.max()
    if np.isinf(low) or np.isinf(high):
        raise InputError(
            f"{column} has infinite values (a logarithm of zero?); drop or recode them."
        )
    if low == high:
        raise InputError(f"{column} is constant at {low:g}; it must vary.")
    if max(-low, high) > _LARGEST_VALUE or high - low < 1 / _LARGEST_VALUE:
        raise InputError(f"{column} runs from {low:g} to {high:g}; rescale it.")


def _plain_labels(values: NDArray[Any]) -> list[Any]:
    if values.dtype.kind == "M":  # or a date could come out as nanoseconds
        values = np.datetime_as_string(values, unit="auto")
    return values.tolist()


def _groups(labels: list[Column], complete: Mask) -> dict[str, Indices]:
    rows: dict[tuple[Any, ...], list[int]] = {}
    keys = zip(*(_plain_labels(c.values[complete]) for c in labels), strict=True)
    try:
        for row, key in enumerate(keys):
            rows.setdefault(key, []).append(row)
    except TypeError:
        raise InputError(
            "by must hold plain labels, such as text or numbers."
        ) from None
    groups = {}
    for key, members in rows.items():
        pairs = zip(labels, key, strict=True)
        groups[", ".join(f"{c.name} = {v!r}" for c, v in pairs)] = np.array(members)
    return dict(sorted(groups.items()))
