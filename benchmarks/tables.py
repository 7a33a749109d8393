"""The rows of the page's tables."""

from typing import Any, TypeAlias

# Column names to values that JSON can hold.
Row: TypeAlias = dict[str, Any]


def ratio(
    job: str,
    seconds: float,
    measure: str,
    value: float | None,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Row:
    """A job's time, and a ratio beside its target. None is a rival that is absent."""
    if value is None:
        met = "Not measured"
    elif at_least is not None:
        met = "Yes" if value >= at_least else "**No**"
    elif at_most is not None:
        met = "Yes" if value <= at_most else "**No**"
    else:
        met = ""
    target = f"≥ {at_least:,g}" if at_least else f"≤ {at_most:,g}" if at_most else ""
    return {
        "Job": job,
        "Time": duration(seconds),
        "Ratio": measure,
        "Measured": "" if value is None else figure(value),
        "Target": target,
        "Met": met,
    }


def figure(value: float) -> str:
    """Two significant digits or more, and no exponent."""
    return f"{value:,.{0 if value >= 9.95 else 1 if value >= 2 else 2}f}"


def duration(seconds: float) -> str:
    """A time in its natural unit."""
    if seconds < 0.9995:
        return f"{figure(1000 * seconds)} ms"
    return f"{figure(seconds)} s" if seconds < 120 else f"{figure(seconds / 60)} min"
