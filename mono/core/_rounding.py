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
_DECIMAL = 0.05  # a few bits wide, and around round decimals
_BINARY = 1e-4  # a few bits wide
_REPEATED = 1e-6  # made of values that recur
_ANY = 1e-9
_FAINT = 2e-11  # of the column's spread, for the last kind: more is jitter or signal
_WIDEST = 1e-4  # of a run that is not binary: wider ones are visible in print
_COARSEST_BIT = 2.0**-7  # halves, quarters and so on are meant, not rounded to
_MOST_VARIANTS, _MOST_WIDE_VARIANTS = 64, 16  # what rounding makes of one value
_MOST = 0.75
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
        ordered, noisy = self.ordered, np.flatnonzero(self.widths)
        widths, first, last = self.widths[noisy], self.first[noisy], self.last[noisy]
        low, high, widest, n = ordered[first], ordered[last], widths.max(), len(ordered)
        ratio = widest / self.step
        if ratio > _DECIMAL:
            return False
        rows = last - first + 1
        if rows.sum() < _LEAST_SHARE * n and len(self.first) > n / 2:
            return False  # a few near-ties among continuous values split no real heap
        tight = widths <= _REPEATED * np.abs(low)
        if 0 < n - rows.max() <= max(2, n // 100) and tight[rows.argmax()]:
            return False  # this run is the data, and the rest are outliers
        if np.any((low > 0) & (high > 4 * low) | (high < 0) & (low < 4 * high)):
            return False  # small values, such as probabilities: noise would reach zero

        variants = np.diff(np.searchsorted(self.links, [first, last]), axis=0)[0] + 1
        repeated = rows.sum() >= 2 * variants.sum()
        if variants.max() <= _MOST_VARIANTS and _are_binary(ordered, self.links):
            if ratio <= _BINARY:
                return True
            # Readings in 256ths, or float32 values that are close by chance, look the
            # same, but do not gather around round decimals.
            decimals = _round_decimals(low, high, rounder=10)
            return bool(
                (len(noisy) > 1 or repeated)
                and variants.max() <= _MOST_WIDE_VARIANTS
                and np.isfinite(decimals).mean() >= _MOST
                and np.any((low < decimals) & (decimals < high))
            )
        spread = ordered[-1] - ordered[0]
        return bool(
            ratio <= (_REPEATED if repeated else _ANY)
            and widest <= min((_REPEATED if repeated else _FAINT) * spread, _WIDEST)
            # Tiny values are noise around zero only if others have noise of their size.
            and widest <= 1e3 * widths.max(where=tight, initial=0.0)
        )

    def centres(self) -> Floats:
        """For each run, the round decimal that it lies around, or else its median."""
        centres = self.ordered[(self.first + self.last) // 2]
        noisy = np.flatnonzero(self.widths)
        low, high = self.ordered[self.first[noisy]], self.ordered[self.last[noisy]]
        decimals = _round_decimals(low, high, rounder=3)
        centres[noisy] = np.where(np.isnan(decimals), centres[noisy], decimals)
        return centres


def _round_decimals(low: Floats, high: Floats, rounder: float) -> Floats:
    """The decimal near each run whose last place is `rounder` widths or more, or NaN."""
    widths = np.maximum(high - low, 1e-290)
    middle = low + (high - low) / 2
    power = 10.0 ** np.floor(-np.log10(rounder * widths))
    decimals = np.rint(middle * power) / power + 0.0
    return np.where(np.abs(decimals - middle) <= 1.5 * widths, decimals, np.nan)


def _is_one_value(ordered: Floats) -> bool:
    """Whether a column has no step to compare its gaps with, being all rounding."""
    width = ordered[-1] - ordered[0]
    return bool(1e-290 < width <= 1e-11 * min(abs(ordered[0]), 1.0))


def _are_binary(ordered: Floats, links: Indices) -> bool:
    """Whether most links are a few last bits long, as they are or in cents or percent."""
    low, high = ordered[links], ordered[links + 1]
    apart = _last_bit_apart(low, high) | _last_bit_apart(low / 100, high / 100)
    return bool(np.mean(apart | _stored_as(low, high) | _stored_as(high, low)) >= _MOST)


def _stored_as(values: Floats, stored: Floats) -> Mask:
    """Whether float32 turns each value into the other, and that is not a whole number."""
    with np.errstate(over="ignore"):
        return (values.astype(np.float32) == stored) & (stored != np.rint(stored))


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
