"""The one reader of arguments: from what a caller passes to complete, checked rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mono.core._containers import Column
from mono.core._errors import InputError
from mono.core._labels import Labels, read_labels
from mono.core._options import one_of
from mono.core._scales import Scale, real_numbers
from mono.core._tables import check_pairing, columns_of
from mono.core._types import Columns, Floats, Indices, Mask
from mono.core._variables import LARGEST_VALUE, Needs, Variable, read_variable

_ONE_COLUMN = ("sample_weight", "event", "strata", "time")


@dataclass(frozen=True)
class Role:
    """An argument that holds measured variables, such as x, y or z. They must vary."""

    argument: str
    value: Columns
    needs: Needs = "distances"
    most_columns: int | None = 1


@dataclass(frozen=True, eq=False)
class Rows:
    """Checked data. The arrays may be the caller's own: never write to them."""

    variables: Mapping[str, tuple[Variable, ...]]  # for each role
    kept: Mask  # which of the caller's rows these are
    notes: tuple[str, ...] = ()
    sample_weight: Floats | None = None  # positive
    clusters: tuple[Labels, ...] = ()  # for each column; read within the strata
    strata: Labels | None = None
    time: Variable | None = None
    event: Mask | None = None
    by: Labels | None = None
    controls: tuple[Variable | Labels, ...] = ()

    @property
    def n(self) -> int:
        """The number of rows."""
        return int(np.count_nonzero(self.kept))

    @property
    def cluster(self) -> Labels | None:
        """The clusters, for a method that takes one column of them."""
        return self.clusters[0] if self.clusters else None

    @cached_property
    def x(self) -> Floats:
        """The covariates, (n, d)."""
        return self.matrix("x")

    @property
    def y(self) -> Floats:
        """The outcome."""
        return self.variables["y"][0].values

    @property
    def z(self) -> Floats:
        """The first column of the conditioning variable; `matrix` gives them all."""
        return self.variables["z"][0].values

    @property
    def x_scales(self) -> tuple[Scale, ...]:
        """The name and units of each covariate."""
        return self.scales("x")

    @property
    def y_scale(self) -> Scale:
        """The name and units of the outcome."""
        return self.variables["y"][0].scale

    @property
    def z_scale(self) -> Scale:
        """The name and units of `z`."""
        return self.variables["z"][0].scale

    @property
    def x_names(self) -> tuple[str, ...]:
        """The covariates' names, all different."""
        return tuple(scale.name for scale in self.x_scales)

    @property
    def y_name(self) -> str:
        """The outcome's name."""
        return self.y_scale.name

    @property
    def by_names(self) -> tuple[str, ...]:
        """The names of the columns of `by`."""
        return self.by.names if self.by else ()

    @cached_property
    def groups(self) -> dict[str, Indices]:
        """The rows of each group of `by`, sorted by its text; empty without `by`."""
        if self.by is None:
            return {}
        pairs = zip(self.by.texts(), self.by.rows(), strict=True)
        return dict(sorted(pairs, key=lambda pair: pair[0]))

    def matrix(self, argument: str) -> Floats:
        """A role's values, with a column for each variable."""
        return np.column_stack([v.values for v in self.variables[argument]])

    def scales(self, argument: str) -> tuple[Scale, ...]:
        """The name and units of each of a role's variables."""
        return tuple(variable.scale for variable in self.variables[argument])


def read_rows(
    *roles: Role,
    sample_weight: Columns = None,
    cluster: Columns = None,
    strata: Columns = None,
    time: Columns = None,
    event: Columns = None,
    by: Columns = None,
    controls: Columns = None,
    data: Any = None,
    nan_policy: str = "raise",
    min_rows: int,
    cluster_columns: int = 1,
) -> Rows:
    """Read every argument that has a value for each row.

    Examples
    --------
    >>> data = {"age": [30, 40, 50], "pay": [1, 3, 2], "firm": ["b", "a", "b"]}
    >>> x, y = Role("x", "age", "order"), Role("y", "pay")
    >>> rows = read_rows(x, y, cluster="firm", data=data, min_rows=3)
    >>> rows.x.shape, rows.y_name, rows.cluster.codes.tolist()
    ((3, 1), 'pay', [1, 0, 1])
    """
    extras = {
        "sample_weight": sample_weight,
        "cluster": cluster,
        "strata": strata,
        "time": time,
        "event": event,
        "by": by,
        "controls": controls,
    }
    given = {role.argument: role.value for role in roles}
    given |= {name: value for name, value in extras.items() if _is_given(name, value)}
    columns = columns_of(given, data)
    most = {role.argument: role.most_columns for role in roles}
    limits = most | dict.fromkeys(_ONE_COLUMN, 1) | {"cluster": cluster_columns}
    for argument, limit in limits.items():
        if argument in columns:
            _check_count(argument, len(columns[argument]), limit)

    one_of("nan_policy", nan_policy, ("raise", "omit"))
    every = [column for found in columns.values() for column in found]
    check_pairing(every)
    kept, notes = _rows_to_keep(every, nan_policy)
    if (n := int(np.count_nonzero(kept))) < max(min_rows, 1):
        raise _too_few(list(most), every, n, min_rows)
    if n < len(kept):
        columns = {a: [c.take(kept) for c in found] for a, found in columns.items()}

    variables = {
        role.argument: tuple(
            read_variable(column, role.needs) for column in columns[role.argument]
        )
        for role in roles
    }
    notes += [note for found in variables.values() for v in found for note in v.notes]
    weights, events, stratum, dates, groups = map(columns.get, (*_ONE_COLUMN, "by"))
    return Rows(
        variables,
        kept,
        tuple(notes),
        sample_weight=_weights(weights[0]) if weights else None,
        clusters=tuple(_clusters(c, stratum) for c in columns.get("cluster", ())),
        strata=read_labels(stratum) if stratum else None,
        time=read_variable(dates[0], "order") if dates else None,
        event=_events(events[0]) if events else None,
        by=read_labels(groups) if groups else None,
        controls=tuple(map(_control, columns.get("controls", ()))),
    )


def _is_given(argument: str, value: Columns) -> bool:
    no_controls = (
        argument == "controls" and isinstance(value, list | tuple) and not value
    )
    return value is not None and not no_controls


def _check_count(argument: str, count: int, most: int | None) -> None:
    if not 1 <= count <= (most or count):
        allowed = {1: "one column", None: "a column or more"}
        raise InputError(
            f"{argument} must have {allowed.get(most, f'1 to {most} columns')}, with a "
            f"row for each observation; got {count} columns."
        )


def _rows_to_keep(columns: Sequence[Column], nan_policy: str) -> tuple[Mask, list[str]]:
    """The rows with some weight and no missing value, and notes on the others."""
    total = len(columns[0].values)
    weighted = np.ones(total, dtype=bool)
    for column in columns:
        if column.argument == "sample_weight":
            present = ~column.missing
            weighted[present] = _weights(column.take(present)) > 0
    kept = weighted.copy()
    for column in columns:
        # A row of no weight takes no part, so it may have gaps.
        if column.missing.any() and (count := np.sum(column.missing & weighted)):
            if nan_policy == "raise":
                raise InputError(
                    f"{column} is missing (NaN) in {count:,} of {total:,} rows; pass "
                    "nan_policy='omit' to drop them."
                )
            kept &= ~column.missing
    dropped = {
        "a missing value": np.count_nonzero(weighted) - np.count_nonzero(kept),
        "a weight of zero": total - np.count_nonzero(weighted),
    }
    return kept, [f"Rows dropped for {why}: {k:,}." for why, k in dropped.items() if k]


def _too_few(
    arguments: list[str], columns: Sequence[Column], n: int, min_rows: int
) -> InputError:
    *first, last = arguments
    subject = f"{', '.join(first)} and {last} have" if first else f"{last} has"
    weighted = any(column.argument == "sample_weight" for column in columns)
    message = (
        f"{subject} {n} complete rows{' with a positive sample_weight' * weighted}; at "
        f"least {min_rows} are needed."
    )
    emptiest = max(columns, key=lambda column: column.missing.sum())
    if count := emptiest.missing.sum():
        total = len(emptiest.missing)
        message += f" {emptiest} is missing in {count:,} of {total:,} rows."
    return InputError(message)


def _weights(column: Column) -> Floats:
    weights = real_numbers(column)
    if weights.min(initial=0.0) < 0:
        raise InputError(
            f"{column} is negative in {np.sum(weights < 0):,} rows; a sampling weight "
            "must be zero or more. If that is a code for a missing weight, recode it."
        )
    if weights.max(initial=0.0) > LARGEST_VALUE:
        raise InputError(f"{column} has infinite or huge values; recode or rescale it.")
    return np.ascontiguousarray(weights)


def _clusters(column: Column, strata: Sequence[Column] | None) -> Labels:
    """Surveys number their units afresh in each stratum."""
    labels = read_labels([column, *(strata or ())])
    labels = Labels(labels.names[:1], labels.codes, labels.levels[:1])
    if labels.count < 2:
        raise InputError(
            f"{column} puts every row in a single cluster, so nothing shows how clusters "
            "vary. Use finer clusters, or leave cluster out if the rows are independent."
        )
    return labels


def _events(column: Column) -> Mask:
    values = column.decoded().values
    other = (
        values
        if values.dtype.kind not in "biuf"
        else values[(values != 0) & (values != 1)]
    )
    if len(other):
        raise InputError(
            f"{column} must hold True or 1 where the event was seen, and False or 0 "
            f"where y is censored; got {other[:1].tolist()[0]!r}."
        )
    return values.astype(bool)


def _control(column: Column) -> Variable | Labels:
    if column.categories is not None or column.values.dtype.kind in "OUS":
        return read_labels([column])
    return read_variable(column, "distances", varying=False)
