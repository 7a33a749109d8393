"""Downloads that are known by their column names, and what their publishers fix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Publisher:
    """Patterns for the names joined by bars, and for cells. Numbers have a point."""

    names: str
    missing: tuple[str, ...] = ()
    flags: str | None = None  # after a number
    totals: str | None = None


_PUBLISHERS = {
    "World Bank": Publisher(r"Country Name\|Country Code\|(Indicator|Series) Name\|"),
    "FRED": Publisher(r"observation_date\|"),
    "Eurostat": Publisher(
        r".*\\(TIME_PERIOD|time)\|", flags=" ?[a-z]{1,4}| ?[a-z]*@[A-Z]"
    ),
    # The thirteenth month, fifth quarter and third half are the year's average.
    "BLS": Publisher(r"series_id\|year\|period\|value", ("-",), totals="M13|Q05|S03"),
}


def publisher_of(names: Sequence[str]) -> Publisher | None:
    """Whose row of names this is, if anyone's."""
    joined = "|".join(names)
    return next((p for p in _PUBLISHERS.values() if re.match(p.names, joined)), None)
