"""Summary rows that no label gives away, but their arithmetic does."""

from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np

from mono.core._errors import InputError
from mono.core._types import Floats, Indices
from mono.reader._options import flag

_LAST_ROWS = 6
_FEWEST_ROWS = 5
# Statistics other than the sum come from people who can see their whole table.
_MOST_ROWS = 50_000
_MOST_COLUMNS = 20
# How unlikely an agreement must be, if the row is data.
_CHANCE = 1e-4
_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "sum": np.sum,
    "mean": np.mean,
    "median": np.median,
    "standard deviation": lambda values: values.std(ddof=1),
}


def check_totals(columns: Sequence[tuple[str, Floats]], rows: Indices) -> str | None:
    """Refuse a summary among the last rows, and describe one further up."""
    with np.errstate(all="ignore"):
        for name, values in columns:
            if _is_sum(values[-1], values[:-1]):
                raise _refusal(rows[-1], "sum", name)
        if len(rows) > _MOST_ROWS:
            return None
        columns = columns[:_MOST_COLUMNS]
        for index in range(max(len(rows) - _LAST_ROWS, _FEWEST_ROWS), len(rows)):
            for statistic in _STATISTICS:
                if name := _agreeing(columns, index, slice(index), statistic):
                    raise _refusal(rows[index], statistic, name)
        return _summary_above(columns, rows)


def _is_sum(value: float, others: Floats) -> bool:
    stands_out = np.nanmax(others[:_FEWEST_ROWS], initial=0) < abs(value) < np.inf
    if not stands_out or np.nanmax(np.abs(others), initial=0) >= abs(value):
        return False
    others = others[~np.isnan(others)]
    # The rows may have been rounded after they were added.
    close = np.isclose(others.sum(), value, rtol=1e-4, atol=0)
    return bool(close and np.count_nonzero(others) >= _FEWEST_ROWS)


def _summary_above(columns: Sequence[tuple[str, Floats]], rows: Indices) -> str | None:
    """A total or a mean may come first, and a first subtotal sums all rows above it."""
    suspects = {0: slice(1, None)}
    for _, values in columns:
        sums = np.nancumsum(values)[1:-1]
        close = np.isclose(values[2:], sums, rtol=1e-4, atol=0) & (sums != 0)
        suspects |= {k: slice(k) for k in (np.flatnonzero(close)[:3] + 2).tolist()}
    checks = [(index, others, "sum") for index, others in suspects.items()]
    for index, others, statistic in [*checks, (0, slice(1, None), "mean")]:
        if name := _agreeing(columns, index, others, statistic):
            return f"Row {rows[index]:,} holds a {statistic} of other rows in column {name!r}"
    return None


def _agreeing(
    columns: Sequence[tuple[str, Floats]], index: int, others: slice, statistic: str
) -> str:
    """A column's name, if the row holds that statistic in most, and hardly by chance."""
    names, chance, compared = [], 1.0, 0
    for name, values in columns:
        value, rest = float(values[index]), values[others]
        rest = rest[np.isfinite(rest)]
        if not np.isfinite(value) or len(rest) < 2 or rest.min() == rest.max():
            continue
        compared += 1
        step = max(_last_place(value), 1e-9 * abs(value))
        # Rounding errors add up in a sum.
        slack = step * (np.sqrt(len(rest)) if statistic == "sum" else 0.51)
        if statistic == "sum":
            slack = min(slack, 1e-4 * abs(value))
        if abs(_STATISTICS[statistic](rest) - value) <= slack:
            names.append(name)
            chance *= _chance(value, rest, max(2 * slack, step))
    return names[0] if 2 * len(names) > compared and chance < _CHANCE else ""


def _last_place(value: float) -> float:
    return 10.0 ** min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)


def _chance(value: float, rest: Floats, width: float) -> float:
    """That one more row falls in so narrow a window, by how densely the others lie there."""
    distances = np.sort(np.abs(rest - value))
    near = max(len(rest) // 4, 1)
    density = near / len(rest) / (2 * distances[near - 1] + width)
    return max(width * density, float(np.mean(distances <= width / 2)))


def _refusal(row: int, statistic: str, name: str) -> InputError:
    return InputError(
        f"row {row:,} holds the {statistic} of column {name!r}. If it is a summary, pass "
        f"{flag('footer')} with the number of rows to leave out; if it is data, "
        f"{flag('footer', 0)}."
    )
