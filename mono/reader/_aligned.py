"""Text in columns aligned with spaces, where a value's position tells its name."""

import re
from collections.abc import Mapping

from mono.core._errors import InputError
from mono.reader._grid import Grid


def aligned(fields: list[str], line: str, heading: str, width: int) -> list[str] | None:
    """Put each value under the name that it starts or ends with, if all have one."""
    places = _places(line, heading)
    if places is None or len(places) != len(fields) or len(_spans(heading)) != width:
        return None
    placed = dict(zip(places, fields, strict=True))
    return [placed.get(place, "") for place in range(places[-1] + 1)]


def check_alignment(lines: Mapping[int, str], header: int, sample: Grid) -> None:
    """Refuse names that do not stand over their values, as when one has two words."""
    heading, rows = lines[header], [lines[row] for row in sample.rows]
    names = _spans(heading)
    placed = [_places(line, heading) for line in rows]
    under = {place for places in placed for place in places or ()}
    empty = all(placed) and len(under) < len(names)
    # With as many fields as names, counting would pair them whatever their positions.
    shifted = "  " in heading and all(
        len(values) == len(names) and _shifted(values, names)
        for values in map(_spans, rows)
    )
    if empty or shifted:
        raise InputError(
            f"the names in row {header:,} do not each stand over one column of values. "
            "Name every column, and quote names of several words."
        )


def _spans(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in re.finditer(r'"[^"]*"|\S+', line)]


def _under(value: tuple[int, int], names: list[tuple[int, int]]) -> list[int]:
    return [
        k for k, name in enumerate(names) if value[0] == name[0] or value[1] == name[1]
    ]


def _places(line: str, heading: str) -> list[int] | None:
    names, places = _spans(heading), [-1]
    for value in _spans(line):
        under = _under(value, names)
        if len(under) != 1 or under[0] <= places[-1]:
            return None
        places += under
    return places[1:]


def _shifted(values: list[tuple[int, int]], names: list[tuple[int, int]]) -> bool:
    """Whether most stand under a name, and one of them under a name not its own."""
    found = {k: under for k, v in enumerate(values) if (under := _under(v, names))}
    return 2 * len(found) > len(values) and any(k not in v for k, v in found.items())
