"""From arguments, which hold columns or name them in `data`, to columns."""

import difflib
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals import dependencies

from mono.core._containers import Column, as_array, is_series, read_column
from mono.core._errors import InputError
from mono.core._types import Columns

# These may hold text, so that a list of text need not be a list of names.
_LABELLED = ("by", "cluster", "controls", "strata")
# These may be a list of arrays with a column in each. For x, such a list holds rows.
_LISTS_OF_COLUMNS = ("by", "cluster", "controls")


class Table:
    """Labelled columns: a data frame of any library, a dict or a structured array."""

    def __init__(self, source: Any, labels: Sequence[Hashable]) -> None:
        self._source, self.labels, self._known = source, tuple(labels), set(labels)

    @classmethod
    def of(cls, value: Any) -> "Table | None":
        """The value as a table, if it is one."""
        if isinstance(value, np.ndarray | np.void):
            return cls(value, value.dtype.names) if value.dtype.names else None
        if isinstance(value, list | tuple) or is_series(value):
            return None
        if dependencies.is_pandas_like_dataframe(value):
            # Narwhals refuses a frame with a repeated label, even one that is not used.
            return cls(value, list(value.columns))
        if (pa := dependencies.get_pyarrow()) and isinstance(
            value, pa.Table | pa.RecordBatch
        ):
            return cls(value, value.schema.names)
        frame = nw.from_native(value, pass_through=True)
        if isinstance(frame, nw.DataFrame | nw.LazyFrame):
            return cls(frame, frame.collect_schema().names())
        if hasattr(value, "columns"):
            return cls(value, list(value.columns))
        return cls(value, list(value.keys())) if hasattr(value, "keys") else None

    def __contains__(self, label: Any) -> bool:
        try:
            return label in self._known
        except TypeError:
            return False

    def fetch(self, places: Sequence[int]) -> list[Any]:
        """The columns at these places. A lazy frame computes just these, in one go."""
        if not places:
            return []
        source, labels = self._source, [self.labels[place] for place in places]
        if isinstance(source, nw.LazyFrame):
            source = source.select(*dict.fromkeys(map(str, labels))).collect()
        if isinstance(source, nw.DataFrame):
            return [source.get_column(str(label)).to_native() for label in labels]
        if dependencies.is_pandas_like_dataframe(source):
            return [source.iloc[:, place] for place in places]
        if hasattr(source, "num_columns"):
            return [source.column(place) for place in places]
        return [source[label] for label in labels]

    def columns(self, argument: str, places: Sequence[int]) -> list[Column]:
        """The columns at these places, read."""
        pairs = zip(places, self.fetch(places), strict=True)
        return [self.read(argument, place, value) for place, value in pairs]

    def read(self, argument: str, place: int, value: Any) -> Column:
        """Read a column that was fetched."""
        column = read_column(argument, self.labels[place], value)
        return replace(column, table_labels=self.labels)

    def place(self, argument: str, label: Any) -> int:
        """Where the one column with this label stands."""
        if label not in self:
            hint = nearest_names(str(label), list(self.labels))
            raise InputError(f"{argument}: data has no column {label!r}. {hint}")
        places = [j for j, known in enumerate(self.labels) if same_label(known, label)]
        if len(places) > 1:
            raise InputError(
                f"{argument}: {label!r} names more than one column of data."
            )
        return places[0]

    def has_length(self, length: int) -> bool:
        """Whether it is known to have this many rows."""
        if isinstance(self._source, nw.LazyFrame) or not self.labels:
            return False
        return np.shape(self.fetch([0])[0])[:1] == (length,)


def columns_of(arguments: Mapping[str, Columns], data: Any) -> dict[str, list[Column]]:
    """Split each argument into its columns, looking labels up in `data`."""
    table = None if data is None else Table.of(data)
    parts: dict[str, Sequence[Column | int]] = {}
    for argument, value in arguments.items():
        listed = argument in _LISTS_OF_COLUMNS and _lists_arrays(value, parts, table)
        parts[argument] = [
            part
            for item in (value if listed else [value])
            for part in _parts(argument, item, data, table)
        ]
    places = [p for found in parts.values() for p in found if isinstance(p, int)]
    fetched = dict(zip(places, table.fetch(places), strict=True)) if table else {}

    def column(argument: str, part: Column | int) -> Column:
        if isinstance(part, Column):
            return part
        assert table is not None
        return table.read(argument, part, fetched[part])

    return {
        argument: _named_apart([column(argument, part) for part in found])
        for argument, found in parts.items()
    }


def check_pairing(columns: Sequence[Column]) -> None:
    """Require that the columns pair up row by row, and by pandas' labels too."""
    first = columns[0]
    for column in columns[1:]:
        if len(column.values) != len(first.values):
            raise InputError(
                f"{first} has {len(first.values)} rows but {column} has "
                f"{len(column.values)}; they must pair up row by row."
            )
    check_indexes([(str(column), column.index) for column in columns])


def check_indexes(indexes: Sequence[tuple[str, Any]]) -> None:
    """Require that the arguments which have a pandas index have the same one."""
    known = [(name, index) for name, index in indexes if hasattr(index, "equals")]
    for name, index in known[1:]:
        if not index.equals(known[0][1]):
            raise InputError(
                f"{known[0][0]} and {name} have different pandas indexes. Put them in "
                "one DataFrame to pair rows by label, or pass .to_numpy() to pair them "
                "by position."
            )


def same_label(first: Hashable, second: Hashable) -> bool:
    """Equality as in a dict: `==` alone would compare a NumPy number with a tuple."""
    return first in {second}


def nearest_names(name: str, names: list[Any]) -> str:
    """A sentence that offers the columns which a mistyped name may stand for."""
    spelled = {str(known).lower(): known for known in names}
    close = difflib.get_close_matches(name.lower(), spelled)
    shown = [spelled[match] for match in close] or names[:12]
    hint = "Did you mean {}?" if close else "Its columns include {}."
    return hint.format(", ".join(repr(known) for known in shown))


def _parts(
    argument: str, value: Any, data: Any, table: Table | None
) -> Sequence[Column | int]:
    """An argument's own columns, and the places in `data` of those that it names."""
    if table and value is not None and (np.isscalar(value) or value in table):
        return [table.place(argument, value)]
    if isinstance(value, str):
        raise _no_table(argument, value, data)
    if own := Table.of(value):
        if len(set(own.labels)) < len(own.labels):
            raise InputError(f"{argument} has two columns of one name; rename one.")
        return own.columns(argument, range(len(own.labels)))
    if (items := _listed(argument, value, data, table)) is not None:
        return [part for item in items for part in _parts(argument, item, data, table)]
    name = getattr(value, "name", None)
    label = argument if name is None or same_label(name, "") else name
    if is_series(value):
        return [read_column(argument, label, value)]

    array = as_array(argument, value)
    if array.ndim not in {1, 2}:
        raise InputError(
            f"{argument} must be a column of values or a table of columns; got "
            f"{type(value).__name__} with {array.ndim} dimensions."
        )
    if array.ndim == 1 or array.shape[1] == 1:
        return [read_column(argument, label, array.reshape(-1))]
    return [read_column(argument, f"{argument}[{j}]", c) for j, c in enumerate(array.T)]


def _listed(
    argument: str, value: Any, data: Any, table: Table | None
) -> list[Any] | None:
    """The items of a list of labels or of series; None for a list of values."""
    if table and (
        isinstance(value, range | np.ndarray) or dependencies.is_pandas_index(value)
    ):
        if np.ndim(value) != 1 or len(value) > len(table.labels):
            return None
        value = value.tolist() if hasattr(value, "tolist") else list(value)
    if not isinstance(value, list | tuple) or not value:
        return None

    def is_label(item: Any) -> bool:
        return isinstance(item, str) or (table is not None and item in table)

    if not all(is_label(item) or _holds_columns(item) for item in value):
        return None
    if any(map(_holds_columns, value)):
        return list(value)
    if data is None:
        return None
    if table and table.has_length(len(value)):
        is_values = not all(isinstance(item, str) and item in table for item in value)
    else:
        is_values = argument in _LABELLED and len(set(value)) < len(value)
    return None if is_values else list(value)


def _lists_arrays(
    value: Any, earlier: Mapping[str, Sequence[Column | int]], table: Table | None
) -> bool:
    """Whether a list has arrays that are columns, perhaps beside series and labels."""
    if not isinstance(value, list | tuple) or not any(map(_is_array, value)):
        return False
    if not all(map(_is_array, value)):
        return True
    # A list with an item for each observation holds rows.
    for found in earlier.values():
        for part in found:
            if isinstance(part, Column):
                return len(value) != len(part.values)
    if table and table.has_length(len(value)):
        return False
    return len(value) < len(value[0])


def _is_array(item: Any) -> bool:
    return isinstance(item, np.ndarray | list) and np.iterable(item)


def _holds_columns(item: Any) -> bool:
    return hasattr(item, "to_numpy") and hasattr(item, "__len__")


def _no_table(argument: str, name: str, data: Any) -> InputError:
    if data is None:
        return InputError(
            f"{argument} is the text {name!r}; to use it as a column name, pass data=."
        )
    return InputError(
        f"data must be a DataFrame or a dict of columns; got {type(data).__name__}."
    )


def _named_apart(columns: list[Column]) -> list[Column]:
    """Add its place to a repeated name, so that a name stands for one column."""
    counts = Counter(column.name for column in columns)
    return [
        replace(column, name=f"{column.name}[{j}]")
        if counts[column.name] > 1
        else column
        for j, column in enumerate(columns)
    ]
