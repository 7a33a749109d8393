"""Stata, SPSS and SAS. Labelled values stay numbers, as in those programs' own sums."""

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
from mono.reader._stata import as_dates, read_numbers

_READERS: dict[str, Callable[..., Any]] = {
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SPSS portable": pyreadstat.read_por,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}
# These do not say how their text is encoded, or often say it wrongly.
_UNDECLARED = ("Stata", "SAS transport")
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
    rows = about.number_rows or 0
    check_cells(rows, len(names))
    texts = {k for k in places if about.readstat_variable_types[stored[k]] == "string"}
    numeric = sorted(set(places) - texts) if kind == "Stata" and rows else []
    found = read_numbers(path, numeric, rows) if numeric else {}
    if others := sorted(set(places) - found.keys()):
        check_memory(_BYTES_PER_CELL * rows * len(others))
        frame = read(usecols=[stored[place] for place in others])[0]
        found |= {place: frame[stored[place]] for place in others}
    columns = []
    for name, place in zip(names, places, strict=True):
        values = found[place]
        if place in texts:
            values = _texts(values, decoder)
        elif kind == "Stata":
            shown = about.original_variable_types[stored[place]] or ""
            values = as_dates(without_codes(values, options.codes), shown)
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
