"""From lists, arrays, data frames and column names to plain named arrays."""

import difflib
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mono.core._errors import InputError
from mono.core._types import Columns, Floats, Mask


@dataclass(frozen=True)
class Column:
    """One variable, before its values are checked."""

    argument: str
    name: str
    values: NDArray[Any]
    index: Any = None

    def __str__(self) -> str:
        if self.name.startswith(f"{self.argument}[") or self.name == self.argument:
            return self.name
        return f"{self.argument} (column {self.name!r})"

    def missing(self) -> Mask:
        """Mark NaN, None, and pandas' NA and NaT."""
        if self.values.dtype.kind == "O":
            return np.array([_is_missing(value) for value in self.values], dtype=bool)
        return self.values != self.values

    def numbers(self) -> Floats:
        """The values as floats, with NaN where they are missing."""
        values = self.values
        if values.dtype.kind in "biuf":
            return values.astype(np.float64, copy=False)
        present = ~self.missing()
        for value in values[present]:
            if values.dtype.kind != "O" or not isinstance(
                value, numbers.Real | Decimal | np.bool_
            ):
                raise InputError(f"{self} must hold real numbers, but {_blame(value)}")
        result = np.full(len(values), np.nan)
        try:
            result[present] = values[present]
        except OverflowError:
            raise InputError(
                f"{self} holds numbers too large for floats; rescale it."
            ) from None
        return result


def columns_of(argument: str, value: Columns, data: Any = None) -> list[Column]:
    """Split one argument into its columns, looking names up in `data`."""
    if isinstance(value, str):
        return [_column(argument, value, _look_up(argument, value, data))]
    if hasattr(value, "columns"):
        if len(set(value.columns)) < len(value.columns):
            raise InputError(f"{argument} has two columns of one name; rename one.")
        return [_column(argument, str(name), value[name]) for name in value.columns]
    if isinstance(value, list | tuple) and value:
        named = data is not None and all(isinstance(item, str) for item in value)
        if named and argument == "by" and len(value) == _rows(data):
            named = all(item in _names(data) for item in value)
        if named or all(hasattr(item, "to_numpy") for item in value):
            return [c for item in value for c in columns_of(argument, item, data)]

    array = _array(argument, value)
    if array.ndim == 1:
        name = getattr(value, "name", None)
        return [_column(argument, argument if name in {None, ""} else str(name), value)]
    if array.ndim != 2:
        raise InputError(
            f"{argument} must be a column of values or a table of columns; got "
            f"{type(value).__name__} with {array.ndim} dimensions."
        )
    if array.shape[1] == 1:
        return [Column(argument, argument, array[:, 0])]
    return [Column(argument, f"{argument}[{j}]", c) for j, c in enumerate(array.T)]


def nearest_names(name: str, names: list[Any]) -> str:
    """A sentence that offers the columns which a mistyped name may stand for."""
    spelled = {str(known).lower(): known for known in names}
    close = difflib.get_close_matches(name.lower(), spelled)
    shown = [spelled[match] for match in close] or names[:12]
    hint = "Did you mean {}?" if close else "Its columns include {}."
    return hint.format(", ".join(repr(known) for known in shown))


def _column(argument: str, name: str, value: Any) -> Column:
    array = _array(argument, value)
    if array.ndim != 1:
        raise InputError(f"{argument}: {name!r} names more than one column of data.")
    index = getattr(value, "index", None)
    return Column(argument, name, array, index if hasattr(index, "equals") else None)


def _array(argument: str, value: Any) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray):
        array = np.array(value.data, dtype=object)
        array[np.ma.getmaskarray(value)] = None
        return array
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"the rows of {argument} differ in length.") from None
    if array.dtype.kind == "U" and isinstance(value, list | tuple):
        return np.array(value, dtype=object)  # or a NaN among labels turns into "nan"
    return array


def _names(data: Any) -> list[Any]:
    if hasattr(data, "columns"):
        return list(data.columns)
    if hasattr(data, "keys"):
        return list(data.keys())
    if getattr(getattr(data, "dtype", None), "names", None):
        return list(data.dtype.names)
    raise InputError(
        f"data must be a DataFrame or a dict of columns; got {type(data).__name__}."
    )


def _rows(data: Any) -> int:
    names = _names(data)
    return len(data[names[0]]) if names else 0


def _look_up(argument: str, name: str, data: Any) -> Any:
    if data is None:
        raise InputError(
            f"{argument} is the text {name!r}; to use it as a column name, pass data=."
        )
    names = _names(data)
    if name in names:
        return data[name]
    raise InputError(
        f"{argument}: data has no column {name!r}. {nearest_names(name, names)}"
    )


def _is_missing(value: Any) -> bool:
    if value is None or type(value).__name__ in {"NAType", "NaTType"}:
        return True
    return isinstance(value, numbers.Real | Decimal) and bool(value != value)


def _blame(value: Any) -> str:
    if isinstance(value, str | bytes):
        return f"holds text such as {str(value)!r}; convert or recode it first."
    return f"holds values of type {type(value).__name__}; convert them to numbers."
