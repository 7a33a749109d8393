"""R's rds and rda files."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata

from mono.core._errors import InputError, ignoring
from mono.reader._limits import check_bytes
from mono.reader._missing import without_codes
from mono.reader._names import Columns, select
from mono.reader._options import FileOptions, flag


def read_r(
    path: Path, kind: str, options: FileOptions, wanted: list[str] | None
) -> Columns:
    """The columns of a data frame. A factor's levels keep their order."""
    check_bytes(path.stat().st_size, "it unpacks to", whole=True)
    # R classes that rdata does not know are read as what they extend.
    with ignoring(module="rdata"):
        parsed = rdata.parser.parse_file(path, extension=f".{kind}")
        found = rdata.conversion.convert(
            parsed,
            rdata.conversion.DEFAULT_CLASS_MAP | _CLASSES,
            default_encoding=options.encoding or "utf-8",
            force_default_encoding=options.encoding is not None,
        )
    frame = _chosen(found if kind == "rda" else {"": found}, options.sheet)
    names, places = select([str(name) for name in frame.columns], wanted)
    return [
        (name, without_codes(_plain(frame.iloc[:, place]), options.codes))
        for name, place in zip(names, places, strict=True)
    ]


def _chosen(objects: Mapping[str, Any], name: str | None) -> pd.DataFrame:
    frames = {str(k): v for k, v in objects.items() if isinstance(v, pd.DataFrame)}
    if not frames:
        raise InputError("it holds no data frame. In R, save one from as.data.frame().")
    if name is None and len(frames) == 1:
        return frames.popitem()[1]
    if name not in frames:
        problem = f"no data frame named {name!r}" if name else "several data frames"
        listed = ", ".join(map(repr, frames))
        raise InputError(
            f"it holds {problem}. Pass {flag('sheet')} with one of {listed}."
        )
    return frames[name]


def _plain(column: pd.Series) -> pd.Series:
    """With the types that the other formats give."""
    column = column.reset_index(drop=True)
    if column.dtype.kind in "biuf" and column.dtype != "Int64":
        return column.astype(float)
    if isinstance(column.dtype, pd.StringDtype):
        return pd.Series(column.to_numpy(object, na_value=np.nan))
    return column


def _numbers(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _factor(values: Any, attributes: Mapping[str, Any], ordered: bool = False) -> Any:
    codes = np.ma.filled(values, 0) - 1
    # addNA() makes the missing value a level.
    levels = pd.Index(list(attributes["levels"]), dtype=object)
    labels = pd.Categorical(levels, levels.dropna().tolist(), ordered)
    return labels.take(codes, allow_fill=True)


def _dates(values: Any, _: Any) -> Any:
    return pd.to_datetime(_numbers(values), unit="D").array


def _times(values: Any, attributes: Mapping[str, Any]) -> Any:
    zone = str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC"
    return pd.to_datetime(_numbers(values), unit="s", utc=True).tz_convert(zone).array


def _long_integers(values: Any, _: Any) -> Any:
    """The package bit64 keeps them in the bits of doubles."""
    integers = np.ascontiguousarray(values, np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _declared_missing(values: Any, attributes: Mapping[str, Any]) -> Any:
    """The package haven keeps SPSS's missing values as they are, and lists them."""
    column = pd.Series(values)
    missing = column.isin(attributes.get("na_values", []))
    if "na_range" in attributes:
        missing |= column.between(*attributes["na_range"])
    return column.mask(missing).array


_CLASSES: dict[Any, Any] = {
    "factor": _factor,
    "ordered": partial(_factor, ordered=True),
    "Date": _dates,
    "POSIXct": _times,
    "integer64": _long_integers,
    "haven_labelled_spss": _declared_missing,
}
