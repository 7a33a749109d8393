"""Finding the columns that were asked for."""

from typing import TypeAlias

import pandas as pd

from mono.core._errors import InputError
from mono.core._tables import nearest_names
from mono.reader._cells import plain, uncommented

# Two columns may share a name.
Columns: TypeAlias = list[tuple[str, pd.Series]]


def select(stored: list[str], wanted: list[str] | None) -> tuple[list[str], list[int]]:
    """The names to give the columns, and their places in the file."""
    names = [_tidy(name) for name in stored]
    if wanted is None:
        return names, list(range(len(names)))
    return wanted, [_place(_tidy(name), names) for name in wanted]


def _tidy(name: str) -> str:
    return " ".join(plain(name).split())


def _place(name: str, names: list[str]) -> int:
    places = [k for k, known in enumerate(names) if known == name] or [
        k for k, known in enumerate(names) if known.casefold() == name.casefold()
    ]
    if not places and uncommented(name) == names[0]:
        return 0
    if not places:
        raise InputError(f"it has no column {name!r}. {nearest_names(name, names)}")
    if len(places) > 1:
        raise InputError(
            f"{len(places)} columns are named {name!r}; rename all but one."
        )
    return places[0]
