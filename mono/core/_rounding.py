"""Telling values that differ by rounding alone from values that differ.

No fixed tolerance can: 1e13 + 1 is not 1e13, yet a difference of two float32 prices is
wrong in its fourth digit. So the evidence comes from the whole column. Its gaps must
fall into two kinds, far apart in size, and the small ones must look like rounding.
"""

from dataclasses import dataclass

import numpy as np

from mono.core._types import Floats, Indices, Mask

_CLEAR_JUMP = 4  # doublings, from the largest gap within a run to the least between two
# The widest run over the least gap between runs, for runs that are...
_BINARY, _REPEATED, _ANY = 0.05, 1e-6, 1e-9
_WIDEST = 1e-4  # of a run that is not binary: wider ones are visible in print
_COARSEST_BIT = 2.0**-7  # halves, quarters and so on are meant, not rounded to
_MOST_VARIANTS = 64  # the results that rounding makes of one value
_LEAST_SHARE = 0.02
_MOST_LEVELS = 10_000


@dataclass(frozen=True)
class Levels:
    """A variable's distinct values; if there are very many, those at its two ends."""

    values: Floats
    noise: float = 0.0  # the widest run that was merged

    def snap(self, points: Floats) -> Floats:
        """Replace each point that equals a value up to rounding by that value."""
        values = self.values
        if len(values) < 2:
            return points
        after = np.clip(np.searchsorted(values, points), 1, len(values) - 1)
        place = after - (points - values[after - 1] < values[after] - points)
        gaps = np.r_[np.inf, np.diff(values), np.inf]
        nearest, step = values[place], np.minimum(gaps[place], gaps[place + 1])
        with np.errstate(over="ignore"):
            stored = (points.astype(np.float32) == nearest) | (
                nearest.astype(np.float32) == points
            )
        slack = np.where(stored, 1e-3, _ANY) * step
        close = np.abs(points - nearest) <= np.maximum(slack, 2 * self.noise)
        return np.where(close, nearest, points)


def merge_rounding(values: Floats, ordered: Floats) -> tuple[Floats, Levels]:
    """Give values that differ by rounding one value. `ordered` is `values`, sorted."""
    gaps = np.diff(ordered)
    gaps += 0.0  # -0.0 would have the sign bit
    counts = np.bincount(gaps.view(np.int64) >> 52, minlength=1)
    exponents = np.flatnonzero(counts[1:]) + 1
    cuts = list(exponents[:-1][np.diff(exponents) >= _CLEAR_JUMP][::-1])
    if len(ordered) - counts[0] <= _MOST_VARIANTS and _is_one_value(ordered):
        cuts = [exponents[-1]]
    for cut in cuts:
        runs = _Runs(ordered, gaps, 2.0 ** (int(cut) - 1022))
        if runs.are_rounding():
            centres = runs.centres()
            merged = centres[np.searchsorted(ordered[runs.last], values)]
            return merged, Levels(_thinned(centres), float(runs.widths.max()))
    if len(ordered) - counts[0] > _MOST_LEVELS:
        ends = np.r_[ordered[:2], ordered[-2:]]
        return values, Levels(np.unique(ends))
    return values, Levels(ordered[np.append(True, gaps > 0)])


class _Runs:
    """The stretches of sorted values in which every gap is below a limit."""

    def __init__(self, ordered: Floats, gaps: Floats, limit: float) -> None:
        apart = gaps >= limit
        self.ordered = ordered
        self.first: Indices = np.flatnonzero(np.append(True, apart))
        self.last: Indices = np.append(self.first[1:], len(ordered)) - 1
        self.links: Indices = np.flatnonzero(~apart & (gaps > 0))
        self.widths = ordered[self.last] - ordered[self.first]
        self.step = gaps.min(where=apart, initial=np.inf)

    def are_rounding(self) -> bool:
        """Whether each run is one value."""
        noisy = np.flatnonzero(self.widths)
        widths, first, last = self.widths[noisy], self.first[noisy], self.last[noisy]
        ratio, n = widths.max() / self.step, len(self.ordered)
        if ratio > _BINARY:
            return False
        rows = last - first + 1
        if rows.sum() < _LEAST_SHARE * n and len(self.first) > n / 2:
            return False  # a few near-ties among continuous values split no real heap
        variants = np.diff(np.searchsorted(self.links, [first, last]), axis=0)[0] + 1
        tight = widths <= _REPEATED * np.abs(self.ordered[first])
        if 0 < n - rows.max() <= max(2, n // 100) and tight[rows.argmax()]:
            return False  # this run is the data, and the rest are outliers

        binary = _last_bit_apart(self.ordered[self.links], self.ordered[self.links + 1])
        if binary.mean() >= 0.75 and variants.max() <= _MOST_VARIANTS:
            # Among float32 values, one close pair can be chance.
            return len(noisy) > 1 or ratio <= 1e-4 or rows[0] >= 2 * variants[0]
        repeated = rows.sum() >= 2 * variants.sum()
        return bool(
            ratio <= (_REPEATED if repeated else _ANY)
            and widths.max() <= _WIDEST
            # Tiny values are noise around zero only if others have noise of their size.
            and widths.max() <= 1e3 * widths.max(where=tight, initial=0.0)
        )

    def centres(self) -> Floats:
        """For each run, the round decimal that it lies around, or else its median."""
        centres = self.ordered[(self.first + self.last) // 2]
        noisy = np.flatnonzero(self.widths > 1e-290)
        widths = self.widths[noisy]
        middle = self.ordered[self.first[noisy]] + widths / 2
        power = 10.0 ** np.floor(-np.log10(3 * widths))
        decimal = np.rint(middle * power) / power + 0.0
        near = np.abs(decimal - middle) <= 1.5 * widths
        centres[noisy[near]] = decimal[near]
        return centres


def _is_one_value(ordered: Floats) -> bool:
    """Whether a column has no step to compare its gaps with, being all rounding."""
    width = ordered[-1] - ordered[0]
    return bool(1e-290 < width <= 1e-11 * min(abs(ordered[0]), 1.0))


def _last_bit_apart(low: Floats, high: Floats) -> Mask:
    """Whether two values differ by no more than the last bits that were kept of one."""
    gaps = high - low  # a later subtraction can hide those bits from all but the gap
    return gaps <= 3 * np.max([_last_bit(v) for v in (low, high, gaps)], axis=0)


def _last_bit(values: Floats) -> Floats:
    fractions, exponents = np.frexp(values)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    bits = np.ldexp((digits & -digits).astype(np.float64), exponents - 53)
    return np.where(bits <= _COARSEST_BIT, bits, 0.0)


def _thinned(values: Floats) -> Floats:
    return values if len(values) <= _MOST_LEVELS else values[[0, 1, -2, -1]]
