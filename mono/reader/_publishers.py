"""Downloads that are known by their column names, and what their publishers fix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Publisher:
    """Patterns for the names joined by bars, and for cells."""

    names: str
    missing: tuple[str, ...] = ()
    flags: str | None = None  # after a number
    totals: str | None = None
    point: bool = True  # whether the names are so much its own as to settle the mark


_BLS_FLAGS = r" ?\([A-Z0-9]\)"
_PUBLISHERS = {
    "World Bank": Publisher(
        r"Country Name\|Country Code\|(Indicator|Series) Name\|"
        r"|Series Name\|Series Code\|Country Name\|",
        totals="World|Euro area|European Union|OECD members|.+ income",
    ),
    "FRED": Publisher(r"observation_date\|"),
    "Eurostat": Publisher(
        r".*\\(TIME_PERIOD|time)\||(DATAFLOW|STRUCTURE)\|.*\|OBS_VALUE",
        flags=" ?[a-z]{1,4}| ?[a-z]*@[A-Z]",
        totals="(?:.*,)?E[AU](?:[0-9]{2}(?:_[0-9]{4})?)?",
    ),
    # The thirteenth month, fifth quarter and third half are the year's average.
    "BLS": Publisher(
        r"(?i)series[_ ]id\|year\|period\|(label\|)?value",
        ("-",),
        _BLS_FLAGS,
        "M13|Q05|S03",
    ),
    "BLS, by month": Publisher(r"Year\|Jan\|Feb\|Mar\b", flags=_BLS_FLAGS, point=False),
}


def publisher_of(names: Sequence[str]) -> Publisher | None:
    """Whose row of names this is, if anyone's."""
    joined = "|".join(names)
    return next((p for p in _PUBLISHERS.values() if re.match(p.names, joined)), None)
