"""From any library's series, an array or a list, to one plain form of column."""

import datetime
import numbers
from collections.abc import Hashable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals import dependencies
from numpy.typing import NDArray

from mono.core._errors import InputError
from mono.core._types import Mask

LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True)
class Column:
    """One variable, before its values are checked."""

    argument: str
    name: str
    label: Hashable  # as its table has it, which need not be text
    values: NDArray[Any]  # arbitrary where missing; with categories, places among them
    missing: Mask
    categories: NDArray[Any] | None = None
    ordered: bool = False
    zone: Any = None  # of dates, which are then held in UTC
    index: Any = None  # pandas' labels of the rows
    table_labels: tuple[Hashable, ...] = ()

    def __str__(self) -> str:
        if self.name.startswith(f"{self.argument}[") or self.name == self.argument:
            return self.name
        return f"{self.argument} (column {self.name!r})"

    def take(self, rows: Mask) -> "Column":
        """Some of the rows."""
        return replace(self, values=self.values[rows], missing=self.missing[rows])

    def decoded(self) -> "Column":
        """A column without gaps, with each category replaced by its label."""
        if self.categories is None:
            return self
        labels = self.categories[self.values]
        if labels.dtype.kind == "O":  # the text may lie in unused categories alone
            labels = _narrowed(labels)[0]
        return replace(self, values=labels, categories=None, ordered=False)


def is_series(value: Any) -> bool:
    """Whether this is a column of pandas, polars, pyarrow or their like."""
    return _series(value) is not None


def as_array(argument: str, value: Any) -> NDArray[Any]:
    """An array that keeps what NumPy's conversion of a list would lose."""
    try:
        array = np.asanyarray(value)
    except ValueError:
        raise InputError(f"the rows of {argument} differ in length.") from None
    if isinstance(array, np.matrix):
        return np.asarray(array)
    if isinstance(value, list | tuple) and (
        array.dtype.kind == "U"  # a NaN among labels would turn into "nan"
        or (array.dtype == float and np.any(np.abs(array) >= LARGEST_EXACT_INTEGER))
    ):
        return np.array(value, dtype=object)
    return array


def read_column(argument: str, label: Hashable, value: Any) -> Column:
    """Read one series, or anything that makes an array of one dimension."""
    series = _series(value)
    if series is None:
        array = as_array(argument, value)
        if array.ndim != 1:
            raise InputError(f"{argument}: {label!r} must name one column of data.")
        fields = _from_array(array)
    elif series.dtype in (nw.Categorical, nw.Enum) or _is_dictionary(series):
        fields = _from_categories(series)
    else:
        fields = _from_series(series)
    if series is not None and series.implementation.is_pandas_like():
        fields["index"] = getattr(value, "index", None)
    return Column(argument, str(label), label, **fields)


def _series(value: Any) -> "nw.Series[Any] | None":
    if isinstance(value, np.ndarray | list | tuple):
        return None
    if (pa := dependencies.get_pyarrow()) and isinstance(value, pa.Array):
        value = pa.chunked_array([value])
    elif (pd := dependencies.get_pandas()) and (
        isinstance(value, pd.Index | pd.api.extensions.ExtensionArray)
        and not isinstance(value, pd.MultiIndex)
    ):
        value = pd.Series(value)
    series = nw.from_native(value, series_only=True, pass_through=True)
    # A polars Series of arrays is a matrix.
    return (
        series if isinstance(series, nw.Series) and series.dtype != nw.Array else None
    )


def _is_dictionary(series: "nw.Series[Any]") -> bool:
    """An Arrow dictionary within pandas, or one that narwhals has no name for."""
    dtype = getattr(series.to_native(), "dtype", None)
    return hasattr(getattr(dtype, "pyarrow_dtype", None), "index_type")


def _is_view(series: "nw.Series[Any]") -> bool:
    """Arrow's string_view or binary_view, which it cannot filter, nor pandas convert."""
    native = series.to_native()
    kind = native.type if series.implementation.is_pyarrow() else native.dtype
    return str(kind).startswith(("string_view", "binary_view"))


def _from_series(series: "nw.Series[Any]") -> dict[str, Any]:
    # Nulls are set aside first: with them, integers would come out as floats.
    nulls = series.is_null()
    null = np.asarray(nulls.to_numpy(), dtype=bool)
    wide = series.dtype in (nw.Int128, nw.UInt128)
    if wide or series.dtype.is_nested() or _is_view(series):
        array = np.fromiter(series.to_list(), dtype=object, count=len(series))[~null]
    else:
        array = (series.filter(~nulls) if null.any() else series).to_numpy()
    fields = _from_array(array)
    if isinstance(series.dtype, nw.Datetime) and series.dtype.time_zone:
        native = getattr(series.to_native(), "dtype", None)
        fields["zone"] = getattr(native, "tz", series.dtype.time_zone)
    return fields | {
        "values": _spread(fields["values"], null),
        "missing": _spread(fields["missing"], null) | null,
    }


def _from_categories(series: "nw.Series[Any]") -> dict[str, Any]:
    """Narwhals has no codes of categories, so they come from pandas or from Arrow."""
    native = series.to_native()
    if hasattr(getattr(native, "cat", None), "codes"):
        codes, labels = native.cat.codes.to_numpy(), native.cat.categories
        ordered = native.cat.ordered
    else:
        array = series.to_arrow()
        if hasattr(array, "combine_chunks"):
            array = array.combine_chunks()
        codes, labels = array.indices.cast("int64").fill_null(-1), array.dictionary
        ordered = (
            series.dtype == nw.Enum
            if series.implementation.is_polars()
            else array.type.ordered
        )
    if not isinstance(labels, np.ndarray) and not is_series(labels):
        labels = labels.to_numpy()
    codes, categories = np.asarray(codes), read_column("", "", labels)
    return {
        "values": codes,
        "missing": np.append(categories.missing, True)[codes],
        "categories": categories.values,
        "ordered": bool(ordered),
        "zone": categories.zone,
    }


def _from_array(array: NDArray[Any]) -> dict[str, Any]:
    missing, values, zone = np.ma.getmaskarray(array), np.ma.getdata(array), None
    if values.dtype.kind == "T":
        values = values.astype(object)
    if values.dtype.kind == "O":
        if not set(map(type, values)) <= {str, int, bool}:
            missing = missing | np.fromiter(map(_is_missing, values), bool, len(values))
        present, zone = _narrowed(values[~missing])
        values = _spread(present, missing)
    elif values.dtype.kind in "fcmM":
        missing = missing | (values != values)
    return {"values": np.asarray(values), "missing": missing, "zone": zone}


def _spread(present: NDArray[Any], missing: Mask) -> NDArray[Any]:
    if len(present) == len(missing):
        return present
    values = np.zeros(len(missing), dtype=present.dtype)
    values[~missing] = present
    return values


def _is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked:
        return True
    if isinstance(value, numbers.Real | Decimal | np.datetime64):
        return bool(value != value)
    return type(value).__name__ in {"NAType", "NaTType"}


def _narrowed(objects: NDArray[Any]) -> tuple[NDArray[Any], Any]:
    """Objects of one kind as an array of that kind, and the time zone of dates."""
    types = set(map(type, objects))

    def all_are(*kinds: type) -> bool:
        return all(issubclass(found, kinds) for found in types)

    if all_are(bool, np.bool_):
        return objects.astype(bool), None
    if all_are(datetime.timedelta, np.timedelta64, datetime.time):
        return _durations(objects), None
    if all_are(numbers.Real, Decimal, np.bool_):
        return _numbers(objects, all_are(numbers.Integral)), None
    if {found.__name__ for found in types} == {"Period"}:
        return _dates([period.start_time for period in objects])
    if all_are(datetime.date, np.datetime64):
        return _dates(objects)
    return objects, None


def _numbers(objects: NDArray[Any], integers: bool) -> NDArray[Any]:
    """Floats or int64; Python's own integers where neither would hold them."""
    try:
        floats = objects.astype(np.float64)
    except OverflowError:
        return objects
    largest = np.abs(floats).max()
    if integers or (
        LARGEST_EXACT_INTEGER <= largest < np.inf
        and np.any(objects != floats.astype(object))
        and np.all(floats == np.rint(floats))
    ):
        whole = np.array([int(value) for value in objects], dtype=object)
        return whole.astype(np.int64) if largest < 2.0**63 else whole
    return floats


def _dates(objects: Any) -> tuple[NDArray[Any], Any]:
    import pandas as pd

    zones = [getattr(value, "tzinfo", None) for value in objects]
    if any(zones) and not all(zones):
        return objects, None
    dates = pd.to_datetime(list(objects), utc=True).tz_localize(None).to_numpy()
    return dates, zones[0] if len(set(map(str, zones))) == 1 else "UTC"


def _durations(objects: NDArray[Any]) -> NDArray[Any]:
    import pandas as pd

    since_midnight = [
        value.replace(tzinfo=None).isoformat()
        if isinstance(value, datetime.time)
        else value
        for value in objects
    ]
    return pd.to_timedelta(since_midnight).to_numpy()
