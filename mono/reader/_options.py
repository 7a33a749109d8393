"""What a caller may settle about a file."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from mono.core._errors import InputError
from mono.core._options import one_of, whole_number

# The layout is judged from this many rows at each end.
SAMPLE_ROWS = 200

# What a command needs of a column. "either" is whichever most of its cells are.
ColumnKind = Literal["numbers", "labels", "either"]


@dataclass(frozen=True)
class FileOptions:
    """The options of `read_table`, checked."""

    sheet: str | None = None
    header: int | None = None
    footer: int | None = None
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: Any = ()

    def __post_init__(self) -> None:
        if self.header is not None:
            whole_number("header", self.header, 1)
        if self.footer is not None:
            whole_number("footer", self.footer, 0)
        if self.decimal is not None:
            one_of("decimal", self.decimal, (".", ","))
        if self.sep is not None and not (
            isinstance(self.sep, str) and len(self.sep) == 1 and self.sep not in '"\r\n'
        ):
            raise InputError(f"sep must be one character; got {self.sep!r}.")
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"encoding must be a name such as 'cp1252'; got {self.encoding!r}."
                ) from None
        if not all(isinstance(code, str | Real) for code in self._listed):
            raise InputError(f"missing must be texts or numbers; got {self.missing!r}.")

    @property
    def codes(self) -> list[str]:
        """The codes for a missing value, as text."""
        return [str(code).strip() for code in self._listed]

    @property
    def _listed(self) -> list[Any]:
        return np.ravel(np.array(self.missing, dtype=object)).tolist()


def flag(option: str, value: object = None) -> str:
    """Spell an option for Python and for the command line."""
    if value is None:
        return f"{option}= (--{option})"
    return f"{option}={value!r} (--{option} {value})"
