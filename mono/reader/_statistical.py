"""Stata, SPSS and SAS. Labelled values stay numbers, as in those programs' own sums."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyreadstat

from mono.reader._encoding import guess, undecodable
from mono.reader._limits import check_cells, check_memory
from mono.reader._missing import without_codes
from mono.reader._names import Columns, select
from mono.reader._options import FileOptions

_READERS: dict[str, Callable[..., Any]] = {
    "Stata": partial(pyreadstat.read_dta, disable_datetime_conversion=True),
    "SPSS": pyreadstat.read_sav,
    "SPSS portable": pyreadstat.read_por,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}
# These do not say how their text is encoded, or often say it wrongly.
_UNDECLARED = ("Stata", "SAS transport")
_STATA_TYPES = {"int8": "int8", "int16": "int16", "int32": "int32", "float": "float32"}
_MONTHS_IN = {"m": 1, "q": 3, "h": 6}
_BYTES_PER_CELL = 48


def read_statistical(
    path: Path, kind: str, options: FileOptions, wanted: list[str] | None
) -> Columns:
    """The wanted columns. Values that the file declares missing are missing."""
    # Latin-1 hands the bytes over as they are.
    raw = kind in _UNDECLARED or options.encoding is not None
    read = partial(_READERS[kind], str(path), **({"encoding": "latin1"} if raw else {}))
    about = read(metadataonly=True)[1]
    stored = about.column_names
    decoder = _Decoder(options.encoding) if raw else None
    names, places = select(decoder.decode(stored) if decoder else stored, wanted)
    check_cells(about.number_rows or 0, len(names))
    check_memory(_BYTES_PER_CELL * (about.number_rows or 0) * len(names))
    frame = read(usecols=[stored[place] for place in places])[0]
    columns = []
    for name, place in zip(names, places, strict=True):
        values, storage = (
            frame[stored[place]],
            about.readstat_variable_types[stored[place]],
        )
        if storage == "string":
            values = _texts(values, decoder)
        elif kind == "Stata":
            values = values.astype(float)
            if storage == "float" or values.notna().all():
                values = values.astype(_STATA_TYPES.get(storage, float))
            shown = about.original_variable_types[stored[place]] or ""
            values = _stata_dates(without_codes(values, options.codes), shown)
        elif pd.api.types.infer_dtype(values) in ("date", "datetime"):
            values = pd.to_datetime(values)
        columns.append((name, without_codes(values, options.codes)))
    return columns


class _Decoder:
    """Decodes as told, or as the first texts beyond ASCII suggest."""

    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding

    def decode(self, texts: list[str]) -> list[str]:
        raw = [text.encode("latin-1") for text in texts]
        if not (words := [word for word in raw if not word.isascii()]):
            return texts
        self.encoding = self.encoding or guess(words, usual="cp1252")
        try:
            return [word.decode(self.encoding) for word in raw]
        except UnicodeError:
            raise undecodable("some of its text", self.encoding) from None


def _texts(values: pd.Series, decoder: _Decoder | None) -> pd.Series:
    """The empty text is the missing one."""
    codes, distinct = pd.factorize(values.mask(values == ""))
    texts = decoder.decode(list(distinct)) if decoder else list(distinct)
    return pd.Series(np.array([*texts, np.nan], dtype=object)[codes])


def _stata_dates(values: pd.Series, shown: str) -> pd.Series:
    """Stata counts periods from 1960, and only a column's format tells which."""
    if not (found := re.match("%-?(?:t([cCdwmqh])|d)", shown)):
        return values
    unit, known = found[1] or "d", values.notna().to_numpy()
    counts = np.floor(values.fillna(0).to_numpy(float)).astype(np.int64)
    if unit == "w":  # every year has 52
        years = np.datetime64("1960") + counts // 52
        dates = years.astype("datetime64[D]") + 7 * (counts % 52)
    elif unit in _MONTHS_IN:
        dates = np.datetime64("1960-01") + counts * _MONTHS_IN[unit]
    else:
        dates = np.datetime64("1960-01-01", "D" if unit == "d" else "ms") + counts
    return pd.Series(
        dates.astype("datetime64[ms]" if unit in "cC" else "datetime64[s]")
    ).where(known)
