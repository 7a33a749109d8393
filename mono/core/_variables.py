"""From a column without gaps to floats and their scale."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mono.core._containers import LARGEST_EXACT_INTEGER, Column
from mono.core._errors import InputError, warn
from mono.core._rounding import Levels, merge_rounding
from mono.core._scales import (
    Categories,
    LargeIntegers,
    Scale,
    plain_labels,
    real_numbers,
)
from mono.core._times import Dates, Durations, days, resolution
from mono.core._types import Floats

# What a method uses of a variable, and so what becomes of ordered categories:
# "order" takes them as declared; "neighbours", as in smoothing, spaces them equally
# with a note; "distances" refuses them. The last two take labels that are numbers as such.
Needs: TypeAlias = Literal["order", "neighbours", "distances"]

# Squares and differences of anything smaller stay finite.
LARGEST_VALUE = 1e150
_NOISE_TO_MENTION = 1e-9  # of the spread: real differences could be this large


@dataclass(frozen=True, eq=False)
class Variable:
    """Checked values as floats. They may be the caller's own: never write to them."""

    values: Floats
    scale: Scale  # prints values, reads options, labels axes; results keep just this
    title: str  # for errors, such as "x (column 'age')"
    notes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The column's name, or the argument's."""
        return self.scale.name

    @property
    def ordinal(self) -> bool:
        """Whether it is merely ordered."""
        return self.scale.ordinal


def read_variable(column: Column, needs: Needs, *, varying: bool = True) -> Variable:
    """Check a column that has no missing values, and at least one row."""
    names: dict[str, Any] = {
        "name": column.name,
        "label": column.label,
        "table_labels": column.table_labels,
    }
    notes: tuple[str, ...] = ()
    in_places = False
    if column.ordered:
        in_places, notes = _use_places(column, needs)
    scale: Scale
    if in_places:
        assert column.categories is not None
        scale = Categories(**names, categories=tuple(plain_labels(column.categories)))
        values = column.values.astype(np.float64)
    elif (raw := column.decoded().values).dtype.kind in "mM":
        values, scale = _times(raw, column.zone, names)
    else:
        values = real_numbers(column)
        if raw.dtype.kind in "iuO" and np.abs(values).max() >= LARGEST_EXACT_INTEGER:
            _check_size(column, values.min(), values.max(), spread=False)
            values, scale = _large_integers(raw, names)
        else:
            ordered = np.sort(values)
            _check_size(column, ordered[0], ordered[-1], spread=varying)
            values, levels = merge_rounding(values, ordered)
            scale = Scale(**names, levels=levels)
            if levels.noise > _NOISE_TO_MENTION * (ordered[-1] - ordered[0]):
                notes += (
                    f"Values of {column.name} that differ by up to {levels.noise:.2g} "
                    "look like rounding, and count as one. To keep them apart, give "
                    "them as whole numbers, in a smaller unit.",
                )
    if varying and values[0] == values[-1] and values.min() == values.max():
        raise InputError(
            f"{column} is constant at {scale.text(values[0])}; it must vary."
        )
    return Variable(np.ascontiguousarray(values), scale, str(column), notes)


def _use_places(column: Column, needs: Needs) -> tuple[bool, tuple[str, ...]]:
    """Whether ordered categories count by place or by label, and what to say of it."""
    assert column.categories is not None
    labels = column.categories
    if labels.dtype.kind == "O":  # text that no row has, such as "refused", is ignored
        labels = replace(column, values=np.unique(column.values)).decoded().values
    if labels.dtype.kind in "biufmM":
        if np.all(labels[:-1] < labels[1:]):
            return False, ()
        if needs == "order":
            return True, ()
        caution = (
            f"{column.name} counts by the values of its labels, not in their declared "
            "order, since distances matter here. To use that order, pass its codes."
        )
        return False, (warn(caution),)
    if needs == "distances":
        raise InputError(
            f"{column} holds ordered categories, which have no distances, and this "
            "method needs them. Give each category a number, or use a test that needs "
            "only their order, such as stochastic_monotonicity_test."
        )
    note = f"The categories of {column.name} are taken as equally spaced."
    return True, (note,) if needs == "neighbours" else ()


def _times(raw: NDArray[Any], zone: Any, names: dict[str, Any]) -> tuple[Floats, Scale]:
    unit = resolution(raw)
    fine = unit not in {"D", "s"}
    scale: Scale
    if raw.dtype.kind == "m":
        values, scale = days(raw), Durations(**names, unit=unit)
    else:
        # Counted from 1970, days keep too few digits for fractions of a second.
        origin = int(np.median(days(raw))) if fine else 0
        values = days(raw, origin)
        if zone is not None and unit == "s":
            import pandas as pd

            local = pd.DatetimeIndex(raw, tz="UTC").tz_convert(zone).tz_localize(None)
            unit = resolution(local.to_numpy())
        elif zone is not None and unit == "D":
            unit = "s"  # midnight in UTC need not be midnight there
        scale = Dates(**names, unit=unit, origin=origin, zone=zone)
    return _kept_apart(values, raw) if fine else values, scale


def _large_integers(raw: NDArray[Any], names: dict[str, Any]) -> tuple[Floats, Scale]:
    integers, codes = np.unique(raw, return_inverse=True)
    origin, floats = 0, integers.astype(np.float64)
    if np.any(np.diff(floats) == 0) or np.ptp(floats) < 1e-6 * np.abs(floats).max():
        origin = int(np.sort(raw)[len(raw) // 2])
        floats = (integers.astype(object) - origin).astype(np.float64)
        floats = _kept_apart(floats, integers)
    scale = LargeIntegers(
        **names, levels=Levels(floats), origin=origin, integers=integers
    )
    return floats[codes], scale


def _kept_apart(values: Floats, exact: NDArray[Any]) -> Floats:
    """Move distinct values that share a float to neighbouring floats, in their order."""
    if np.all(np.diff(np.sort(values)) > 0):
        return values
    _, rows, codes = np.unique(exact, return_index=True, return_inverse=True)
    # The floats of one sign run in the order of their bits.
    counts = np.abs(values[rows]).view(np.int64) * np.sign(values[rows]).astype(int)
    steps = np.arange(len(rows))
    counts = np.maximum.accumulate(counts - steps) + steps
    return (np.sign(counts) * np.abs(counts).view(np.float64))[codes]


def _check_size(column: Column, low: float, high: float, spread: bool) -> None:
    if np.isinf(low) or np.isinf(high):
        raise InputError(
            f"{column} has infinite values (a logarithm of zero?); drop or recode them."
        )
    if max(-low, high) > LARGEST_VALUE or (
        spread and 0 < high - low < 1 / LARGEST_VALUE
    ):
        raise InputError(f"{column} runs from {low:g} to {high:g}; rescale it.")
