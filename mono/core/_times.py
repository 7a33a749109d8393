"""The scales of dates and durations. Their floats count days."""

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mono.core._containers import Column, read_column
from mono.core._errors import InputError
from mono.core._results import distinct_digits
from mono.core._scales import Recoded
from mono.core._types import Floats

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_PER_DAY = {"D": 1, "s": 86_400} | {
    unit: 86_400 * 1000**power for power, unit in enumerate(("ms", "us", "ns"), 1)
}


def resolution(times: NDArray[Any]) -> str:
    """The coarsest unit in which all the times are whole, however they are stored."""
    ticks, per_day = _ticks(times)
    return next(
        unit
        for unit, count in _PER_DAY.items()
        if not np.any(ticks % (per_day // count))
    )


def days(times: NDArray[Any], origin: int = 0) -> Floats:
    """Days since the day `origin`. No storage unit changes a bit of them."""
    ticks, per_day = _ticks(times)
    whole, rest = np.divmod(ticks, per_day)
    if times.dtype.kind == "m":  # or a negative microsecond would lose its digits
        whole, rest = whole + (ticks < 0), rest - per_day * (ticks < 0)
    return (whole - origin) + rest / per_day


@dataclass(frozen=True, eq=False, kw_only=True)
class Durations(Recoded):
    """Lengths of time."""

    unit: str  # the data's resolution

    @property
    def counts(self) -> str:
        """Days."""
        return "days"

    def floats(self, column: Column) -> Floats:
        """Days, from durations or from text such as "36h"."""
        values = column.decoded().values
        if values.dtype.kind != "m":
            values = np.array([self._parse(column, v) for v in values], dtype="m8")
        return days(values)

    def width(self, option: str, value: Any) -> Any:
        """A duration as its days; a number is taken to be days already."""
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return float(days(read_column(option, option, [value]).values)[0])
        return value

    def restore(self, values: Any) -> Any:
        """An array of timedelta64."""
        return self.restore_width(values)

    def restore_width(self, values: Any) -> Any:
        """An array of timedelta64, with NaT for what is not finite."""
        unit = {"D": "ms", "s": "ms", "ms": "us"}.get(self.unit, self.unit)
        finite = np.isfinite(values)
        rest, whole = np.modf(np.where(finite, values, 0.0))
        ticks = whole.astype(np.int64) * _PER_DAY[unit]
        ticks = np.asarray(ticks + np.rint(rest * _PER_DAY[unit]).astype(np.int64))
        return np.where(
            finite, ticks.astype(f"m8[{unit}]"), np.array("NaT", f"m8[{unit}]")
        )[()]

    def value(self, value: float) -> Any:
        """A pandas Timedelta, or None for an open end."""
        import pandas as pd

        return pd.Timedelta(self.restore(value)) if np.isfinite(value) else None

    def texts(self, *values: float) -> list[str]:
        """Days, or the largest smaller unit that the values reach."""
        largest = max((abs(v) for v in values if np.isfinite(v)), default=0.0)
        units = {"days": 1, "hours": 24, "minutes": 1440, "seconds": 86_400}
        word = next((w for w, k in units.items() if largest * k >= 2), "seconds")
        word = word if largest else "days"
        digits = distinct_digits(*(float(f"{v * units[word]:.15g}") for v in values))
        return [f"{text} {word[:-1] if text == '1' else word}" for text in digits]

    def width_text(self, width: float) -> str:
        """A duration in print."""
        return Durations.texts(self, width)[0]

    def _parse(self, column: Column, value: Any) -> Any:
        import pandas as pd

        if isinstance(value, datetime.timedelta | np.timedelta64) or (
            isinstance(value, str) and not value.replace(".", "").strip("+- ").isdigit()
        ):
            try:
                given = str(value) if isinstance(value, str) else value
                if (parsed := pd.Timedelta(given)) is not pd.NaT:
                    return parsed.to_timedelta64()
            except ValueError:
                pass
        raise InputError(
            f"{column} must hold durations, such as '36h' or a timedelta, since "
            f"{self.name} does; got {str(value)!r}."
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Dates(Durations):
    """Points in time, counted from 1970 as in matplotlib, or else from day `origin`."""

    origin: int = 0
    zone: Any = None

    @property
    def has_zero(self) -> bool:
        """No date is twice another."""
        return False

    @property
    def counts(self) -> str:
        """Days since the origin."""
        return f"days since {np.datetime64(self.origin, 'D')}"

    def floats(self, column: Column) -> Floats:
        """Days, from dates or ISO text. Those without a zone are in the variable's."""
        values = column.decoded().values
        if values.dtype.kind != "M" or (self.zone and not column.zone):
            values = np.array([self._parse(column, v) for v in values], dtype="M8")
        return days(values, self.origin)

    def restore(self, values: Any) -> Any:
        """An array of datetime64; with a time zone, one of pandas Timestamps."""
        times = np.datetime64(self.origin, "D") + self.restore_width(values)
        if self.zone is None:
            return times
        import pandas as pd

        local = pd.DatetimeIndex(np.ravel(times), tz="UTC").tz_convert(self.zone)
        return local.to_numpy(dtype=object).reshape(np.shape(times))[()]

    def value(self, value: float) -> Any:
        """A pandas Timestamp, or None for an open end."""
        import pandas as pd

        return pd.Timestamp(self.restore(value)) if np.isfinite(value) else None

    def texts(self, *values: float) -> list[str]:
        """ISO dates, with the time of day if the data have one."""
        full = [self._text(value, self.unit) for value in values]
        if self.unit == "D" or len(values) == 1:
            return full
        # Fractions of a second are shown only if they tell the values apart.
        brief = [self._text(value, "s") for value in values]
        return brief if len(set(brief)) == len(set(full)) else full

    def _text(self, value: float, unit: str) -> str:
        if (time := self.value(value)) is None:
            return "the start" if value < 0 else "the end"
        return str(time.tz_localize(None).round(unit)).removesuffix(" 00:00:00")

    def _parse(self, column: Column, value: Any) -> Any:
        import pandas as pd

        if isinstance(value, str | datetime.date | np.datetime64):
            try:
                if isinstance(value, str):  # 01/02/2020 could be read in two ways
                    time = pd.to_datetime(str(value), format="ISO8601")
                else:
                    time = pd.Timestamp(value)
                if time is not pd.NaT:
                    if time.tzinfo is None and self.zone:
                        time = time.tz_localize(self.zone, True, "shift_forward")
                    return time.to_datetime64()
            except ValueError:
                pass
        raise InputError(
            f"{column} must hold dates, such as '2020-01-31' or a datetime, since "
            f"{self.name} does; got {str(value)!r}."
        )

    def _mark(self, axis: "Axis") -> None:
        from mono.core._ticks import at_dates

        if self.origin:
            super()._mark(axis)
        else:
            at_dates(axis, self.value(0.0).tzinfo)


def _ticks(times: NDArray[Any]) -> tuple[NDArray[np.int64], int]:
    """The times as counts of a unit, and how many of that unit make a day."""
    unit = np.datetime_data(times.dtype)[0]
    if unit not in _PER_DAY:
        unit = "ns" if unit in {"ps", "fs", "as"} else "s"
    return times.astype(f"{times.dtype.kind}8[{unit}]").view(np.int64), _PER_DAY[unit]
