"""From columns of labels to integer codes that do not depend on the order of rows."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mono.core._containers import LARGEST_EXACT_INTEGER, Column
from mono.core._errors import InputError
from mono.core._rounding import merge_rounding
from mono.core._scales import plain_labels
from mono.core._types import Indices
from mono.core._variables import LARGEST_VALUE


@dataclass(frozen=True, eq=False)
class Labels:
    """Groups of rows, numbered from 0 in the sorted order of their labels.

    Ordered categories sort as declared. Every code has at least one row.
    """

    names: tuple[str, ...]
    codes: Indices
    levels: tuple[NDArray[Any], ...]  # for each column, the label of each code

    @property
    def name(self) -> str:
        """The names of the columns, in words."""
        return " and ".join(self.names)

    @property
    def count(self) -> int:
        """The number of groups."""
        return len(self.levels[0])

    def texts(self) -> list[str]:
        """Each group in print, such as "sex = 'f', year = 1990"."""
        return [
            ", ".join(f"{n} = {v!r}" for n, v in zip(self.names, key, strict=True))
            for key in zip(*map(plain_labels, self.levels), strict=True)
        ]

    def rows(self) -> list[Indices]:
        """The rows of each group."""
        order = np.argsort(self.codes, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.codes))[:-1])


def read_labels(columns: Sequence[Column]) -> Labels:
    """Number the combinations of labels, in columns that have no missing values."""
    first, codes = _column_codes(columns[0])
    levels = [first]
    for column in columns[1:]:
        labels, within = _column_codes(column)
        pairs, codes = _integer_codes(codes * len(labels) + within)
        earlier, own = np.divmod(pairs, len(labels))
        levels = [*(known[earlier] for known in levels), labels[own]]
    return Labels(tuple(column.name for column in columns), codes, tuple(levels))


def _column_codes(column: Column) -> tuple[NDArray[Any], Indices]:
    if column.categories is None:
        labels, codes = _codes(column, column.values)
    else:
        used, codes = _integer_codes(column.values)
        labels = column.categories[used]
        if not column.ordered:
            labels, places = _codes(column, labels)
            codes = places[codes]
    if column.zone is not None:
        import pandas as pd

        local = pd.DatetimeIndex(labels, tz="UTC").tz_convert(column.zone)
        clock = local.tz_localize(None)  # which repeats an hour each autumn
        labels = (clock if clock.is_unique else local.astype(str)).to_numpy()
    return labels, codes


def _codes(column: Column, values: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    kind = values.dtype.kind
    if kind in "biu":
        return _integer_codes(values)
    if kind == "f" and (largest := float(np.abs(values).max())) < LARGEST_VALUE:
        if largest < LARGEST_EXACT_INTEGER and np.all(values == np.rint(values)):
            whole, codes = _integer_codes(values.astype(np.int64))
            return whole.astype(values.dtype), codes
        floats = values.astype(np.float64)
        values = merge_rounding(floats, np.sort(floats))[0].astype(values.dtype)
    if kind not in "OUS":
        return np.unique(values, return_inverse=True)
    # Hashing text is several times faster than sorting it.
    items = values.tolist()
    try:
        distinct = sorted(set(items), key=_sort_key)
    except TypeError:
        raise InputError(
            f"{column} must hold plain labels, such as text or numbers."
        ) from None
    places = {label: place for place, label in enumerate(distinct)}
    codes = np.fromiter(map(places.__getitem__, items), np.intp, len(items))
    return np.fromiter(distinct, object, len(distinct)), codes


def _integer_codes(values: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
    low, high = int(values.min()), int(values.max())
    if high - low > 4 * len(values) or high >= 2**63:
        return np.unique(values, return_inverse=True)
    offsets = values.astype(np.int64, copy=False) - low
    seen = np.zeros(high - low + 1, dtype=bool)
    seen[offsets] = True
    labels = (np.flatnonzero(seen) + low).astype(values.dtype)
    return labels, (np.cumsum(seen, dtype=np.intp) - 1)[offsets]


def _sort_key(label: Any) -> tuple[int, Any]:
    """An order for labels of mixed types."""
    if isinstance(label, str):
        return 1, label
    return (0, label) if isinstance(label, numbers.Real) else (2, repr(label))
