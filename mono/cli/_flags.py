"""The kinds of flag that `test` and `fit` take, and the flags that commands share."""

import re
from pathlib import Path
from typing import Any

from mono.reader._options import ColumnKind


class Flag:
    """The keywords of `add_argument`, and what the columns that it names must hold."""

    def __init__(
        self,
        text: str,
        *,
        holding: ColumnKind | None = None,
        categories_of: str | None = None,
        **keywords: Any,
    ) -> None:
        # A file cannot declare categories, so a flag may add such columns to an option.
        self.categories_of = categories_of
        self.holding, self.keywords = holding, {"help": text, **keywords}


def several(metavar: str, text: str, **more: Any) -> Flag:
    """One value or more."""
    return Flag(text, nargs="+", action="extend", metavar=metavar, **more)


def column(holding: ColumnKind, text: str, **more: Any) -> Flag:
    """The name of a column to read from the file."""
    return Flag(text, holding=holding, metavar="COL", **more)


def columns(holding: ColumnKind, text: str, **more: Any) -> Flag:
    """The names of one or more columns to read from the file."""
    return several("COL", text, holding=holding, **more)


def choice(*choices: str, **more: Any) -> Flag:
    """One of some words, of which the first is the function's default."""
    return Flag(f"default: {choices[0]}", choices=choices, **more)


def bandwidth(text: str) -> Flag:
    """Numbers, or the name of a rule."""
    return several("H", text, type=number_or_word)


def interval(text: str) -> Flag:
    """Two values of a column."""
    return Flag(text, nargs=2, type=column_value, metavar=("LOW", "HIGH"))


def number_or_word(text: str) -> float | str:
    """The type of a flag that takes either."""
    try:
        return float(text)
    except ValueError:
        return text


def column_value(text: str) -> float | str:
    """The type of a flag in a column's units: a number, a date or a category."""
    # As a float, a long integer would lose its last digits.
    return int(text) if re.fullmatch("-?[0-9]{16,}", text) else number_or_word(text)


VARIABLES = {
    "x": columns("numbers", "the covariate, or several", required=True),
    "y": column("numbers", "the outcome", required=True),
}
RESAMPLING = {
    "n_resamples": Flag("the number of draws", type=int, metavar="B"),
    "seed": Flag("default: drawn, and reported", type=int),
    "workers": Flag("threads; -1 for every core", type=int, metavar="N"),
}
OUTPUT = {
    "json": Flag("print the result as JSON", action="store_true"),
    "plot": Flag("save a PNG, PDF or SVG", type=Path, metavar="FILE"),
}
FILE = {
    "sheet": Flag("of a workbook", metavar="NAME"),
    "header": Flag("the row of names, from 1", type=int, metavar="ROW"),
    "footer": Flag("rows to leave out at the bottom", type=int, metavar="N"),
    "sep": Flag(r"such as ';' or '\t'", type=lambda text: text.replace(r"\t", "\t")),
    "decimal": Flag("'.' or ','", metavar="MARK"),
    "encoding": Flag("such as cp1250", metavar="NAME"),
    "missing": several("CODE", "codes for a missing value, such as -99"),
}
