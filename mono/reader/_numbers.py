"""From a column of text to numbers, under the right decimal mark."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mono.core._containers import LARGEST_EXACT_INTEGER
from mono.core._errors import InputError
from mono.reader._grid import readable
from mono.reader._options import SAMPLE_ROWS, ColumnKind, FileOptions, flag

_UNITS = "$€£¥%"
_OTHER_MARK = {".": ",", ",": "."}


def _spelled_with(mark: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]} '’][0-9]{{3}})+)"
    digits = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return f"[+-]?{digits}(?:[eE][+-]?[0-9]+)?"


_SPELLINGS = {mark: _spelled_with(mark) for mark in _OTHER_MARK}
# Under either mark, and with or without a unit. Not "inf", which may name inflation.
NUMBER = f"-?[{_UNITS}]? ?(?:{'|'.join(_SPELLINGS.values())}) ?[{_UNITS}]?"
# As floats, two such identifiers could become one.
_LONG_CODE = "[0-9]{16,}"
# ISO 8601, which is also how a workbook's date cells come out. 01/02/2020 reads two ways.
_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9]{2}(?::[0-9.]+)?)?"
# A dash is not among them: accountants write it for zero.
MISSING = r"(?:|\.[.a-z]?|(?i:na|n/a|n\.a\.|nan|null|none|#n/a|#null!|<na>))"


@dataclass(frozen=True)
class Converter:
    """Converts the columns of one table, which share a decimal mark."""

    body: pd.DataFrame
    sep: str | None
    options: FileOptions

    def column(self, place: int, name: str, kind: ColumnKind | None) -> pd.Series:
        """Floats if all its cells are numbers; if most are, `kind` decides."""
        cells = self.body.iloc[:, place]
        cells = cells[~cells.isin(["", *self.options.codes])]
        present = cells[~cells.str.fullmatch(MISSING)]
        if len(present) and present.str.fullmatch("(?i:true|false)").all():
            return (
                (present.str.lower() == "true").astype(float).reindex(self.body.index)
            )
        if kind == "numbers" and 2 * present.str.fullmatch(_DATE).sum() > len(present):
            return _dates(present, name).reindex(self.body.index)
        if kind != "numbers" and _mostly_text(present):
            return self._text(cells)
        if kind == "labels" and present.str.fullmatch(_LONG_CODE).any():
            return self._text(present)
        bare = _without_unit(present)
        mark = self.options.decimal or self._mark(bare, name)
        valid = bare.str.fullmatch(f"(?:{_SPELLINGS[mark]}|[+-]?(?i:inf|infinity))")
        digits = bare[valid].str.replace(f"[{_OTHER_MARK[mark]} '’]", "", regex=True)
        values = digits.str.replace(",", ".").astype(float)
        long = values.abs().max() >= LARGEST_EXACT_INTEGER
        if long and valid.all() and digits.str.fullmatch("[+-]?[0-9]+").all():
            integers = pd.Series([*map(int, digits)], digits.index, dtype=object)
            if kind == "numbers" or integers.nunique() > values.nunique():
                values = integers
        if not valid.all():
            stray = present[~valid]
            if kind in ("numbers", "either"):
                raise InputError(
                    f"{_cell(stray, name)} is not a number with the decimal mark "
                    f"{mark!r}. Correct it, or list it in {flag('missing')}."
                )
            values = pd.concat([values.astype(object), stray.astype(object)])
        return values.reindex(self.body.index)

    def _text(self, cells: pd.Series) -> pd.Series:
        labels = cells if self.sep else cells.map(readable)
        return labels.astype(object).reindex(self.body.index).infer_objects()

    def _mark(self, cells: pd.Series, name: str) -> str:
        proofs = _proofs(cells)
        if len(proofs) == 2:
            raise InputError(
                f"{_cell(proofs['.'], name)} has a decimal point, but "
                f"{_cell(proofs[','], name)} a decimal comma. Correct one of them."
            )
        # All that is left with a mark reads both ways, like 1.234.
        unclear = cells[
            cells.str.contains("[.,]") & cells.str.fullmatch(_SPELLINGS["."])
        ]
        if proofs or unclear.empty:
            return next(iter(proofs), ".")
        customary = self.sep == "," and not unclear.str.contains(",").any()
        marks = self._marks_elsewhere | ({"."} if customary else set())
        if len(marks) == 1:
            return marks.pop()
        raise InputError(
            f"{_cell(unclear, name)} could hold decimals or thousands. Pass "
            f"{flag('decimal', '.')} or {flag('decimal', ',')}."
        )

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        rows = np.linspace(0, len(self.body) - 1, 10 * SAMPLE_ROWS).astype(int)
        columns = (cells for _, cells in self.body.iloc[np.unique(rows)].items())
        present = (cells[~cells.str.fullmatch(MISSING)] for cells in columns)
        return {
            m for c in present if not _mostly_text(c) for m in _proofs(_without_unit(c))
        }


def _dates(cells: pd.Series, name: str) -> pd.Series:
    iso = cells.where(cells.str.fullmatch(_DATE))
    dates = pd.to_datetime(iso, format="ISO8601", errors="coerce")
    if dates.isna().any():
        raise InputError(
            f"{_cell(cells[dates.isna()], name)} is not a date such as 2020-01-31. "
            f"Correct it, or list it in {flag('missing')}."
        )
    return dates


def _mostly_text(cells: pd.Series) -> bool:
    return bool(2 * cells.str.fullmatch(NUMBER).sum() < len(cells))


def _without_unit(cells: pd.Series) -> pd.Series:
    """Drop a currency sign, or apply a percent sign, if every number has the same."""
    for unit in _UNITS:
        marked = cells.str.contains(unit, regex=False)
        if marked.any() and marked[cells.str.fullmatch(NUMBER)].all():
            bare = cells.str.replace(f" ?[{unit}] ?", "", regex=True)
            return bare + "e-2" if unit == "%" else bare
    return cells


def _proofs(cells: pd.Series) -> dict[str, pd.Series]:
    """For each decimal mark, the cells that are numbers under it alone, if any."""
    fits = {mark: cells.str.fullmatch(pattern) for mark, pattern in _SPELLINGS.items()}
    alone = {
        mark: cells[fits[mark] & ~fits[other]] for mark, other in _OTHER_MARK.items()
    }
    return {mark: found for mark, found in alone.items() if len(found)}


def _cell(cells: pd.Series, name: str) -> str:
    return f"{cells.iloc[0][:40]!r} in row {cells.index[0]:,} of column {name!r}"
