"""The independent units whose scores are squared: rows, clusters, dates, in strata."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mono.core._types import Floats, Indices
from mono.general._group import Group, UntestableError, homes, nested, renumbered
from mono.general._serial import serial_units

# With this many effects in effect, clustering on them costs next to no power.
_MANY_EFFECTS = 30


@dataclass(frozen=True)
class Units:
    """One way of cutting the rows into units; or two, and then their intersection."""

    codes: Indices  # (rows, ways), numbered on through the ways
    strata: Indices  # each one's first unit, its stop, and its way
    losses: Floats  # the share of its total that each unit gives up; the least leverage
    inflation: Floats  # of each way's variance, for dates that are not independent
    freedom: Floats  # the degrees of freedom of that factor
    fewest: int  # of units, in either way
    holds_effects: bool  # whether each fixed effect lies within a unit
    within_effects: bool  # whether each cluster lies within a fixed effect

    @classmethod
    def of(cls, group: Group, marks: Floats, ys: list[Floats], most: int) -> "Units":
        """At most about `most` units of each way; more are bundled.

        `marks` tell unlike rows apart. `ys` show how long a shock lasts.
        """
        ways, effects = [*group.clusters.values()], group.effects
        if not ways and (group.time is None or group.strata is not None):
            ways = [np.arange(len(group))]
        inflation, freedom = np.ones(3), np.full(3, np.inf)
        if group.time is not None:
            way = len(ways)
            dates, inflation[way], freedom[way] = serial_units(group, ys)
            ways.append(dates)
        fewest = min(int(codes.max()) + 1 for codes in ways)
        if fewest == 1:
            raise UntestableError("the rows lie in a single cluster")
        holds = effects is None or any(nested(effects, codes) for codes in ways)
        clustered = fewest < len(group)
        within = clustered and effects is not None and nested(ways[0], effects)
        if len(ways) == 2:
            ways.append(renumbered(ways[0] * (ways[1].max() + 1) + ways[1]))

        codes, strata, losses, first = [], [], [], 0
        for way, unit in enumerate(ways):
            number, counts, loss = _bundled(group, unit, marks, most, way == 0)
            codes.append(first + number[unit])
            stops = first + np.cumsum(counts)
            strata.append(np.column_stack([stops - counts, stops, 0 * stops + way]))
            losses.append(loss)
            first = stops[-1]
        layout = np.column_stack(codes), np.vstack(strata), np.vstack(losses)
        serial = inflation[: len(ways)], freedom[: len(ways)]
        return cls(*layout, *serial, fewest, holds, within)

    def __len__(self) -> int:
        return int(self.strata[-1, 1])

    @cached_property
    def ways(self) -> list[slice]:
        """The units of each way."""
        ends = self.strata[np.diff(self.strata[:, 2], append=-1) != 0, 1]
        return [slice(*pair) for pair in zip([0, *ends[:-1]], ends, strict=True)]

    def signs(self) -> Floats:
        """Many units share a multiplier, each with a sign. An intersection draws none."""
        way = np.repeat(self.strata[:, 2], self.strata[:, 1] - self.strata[:, 0])
        size = np.sqrt(self.inflation)[way] * (way < 2)
        return size * np.sign(arbitrary(len(self)) - 1.5)

    def variance(self, squares: Floats) -> Floats:
        """From each way's sum of squared scores.

        For two ways it is the largest of each alone and their sum less the intersection,
        which is never negative (MacKinnon, Nielsen and Webb).
        """
        first, *others = (k * v for k, v in zip(self.inflation, squares, strict=True))
        if not others:
            return first
        second, both = others
        return np.maximum(np.maximum(first, second), first + second - both)

    def degrees(self, squares: Floats, free: Floats) -> Floats:
        """The variance's degrees of freedom, from each way's (Satterthwaite, 1946)."""
        # Each stratum's mean takes one of its units.
        way, sizes = self.strata[:, 2], self.strata[:, 1] - self.strata[:, 0]
        lost = np.bincount(way, sizes * self.losses[:, 1]) / np.bincount(way, sizes)
        each = [
            1 / (1 / np.maximum(f * (1 - share), 1) + 1 / serial)
            for f, share, serial in zip(free, lost, self.freedom, strict=True)
        ]
        if len(each) == 1:
            return each[0] + 0 * squares[0]
        total = self.variance(squares) + 1e-300
        parts = (self.inflation[k] * squares[k] / total for k in (0, 1))
        noise = sum(part**2 / f for part, f in zip(parts, each, strict=False))
        return np.maximum(1 / (noise + 1e-9), np.minimum(*each[:2]))


def clustered_on_effects(group: Group) -> str | None:
    """The factor whose levels serve as clusters, where the caller gave none."""
    if group.effects is None or group.clusters or group.strata is not None:
        return None
    sizes = np.bincount(group.effects)
    many = len(group) ** 2 >= _MANY_EFFECTS * (sizes @ sizes)
    return next(iter(group.factors)) if many else None


def arbitrary(count: int) -> Floats:
    """Fixed numbers from 1 to 2 with no pattern."""
    return 1 + np.random.default_rng(0).random(count)


def _bundled(
    group: Group, unit: Indices, marks: Floats, most: int, in_strata: bool
) -> tuple[Indices, Indices, Floats]:
    """Each unit's bundle; and each stratum's number of bundles, and its losses.

    A bundle of independent units is a unit too, and keeps memory bounded. Their numbers
    depend on neither labels nor the rows' order.
    """
    sums, rng = np.bincount(unit, marks), np.random.default_rng(0)
    number = np.empty(len(sums), dtype=np.intp)
    if not in_strata or group.strata is None:
        count = min(len(sums), most)
        dealt = rng.integers(most, size=len(sums) - count)
        number[np.argsort(sums)] = np.append(np.arange(count), dealt)
        return number, np.array([count]), np.zeros((1, 2))

    home = homes(unit, group.strata)
    by_marks = np.argsort(np.bincount(home, sums))
    home, present = np.argsort(by_marks)[home], np.bincount(home)[by_marks]
    counts = np.minimum(present, np.maximum(present * most // len(sums), 2))
    layout = zip(counts.cumsum() - counts, present, counts, strict=True)
    dealt = np.concatenate([first + rng.permutation(m) % k for first, m, k in layout])
    number[np.lexsort((sums, home))] = dealt
    # Units that were sampled, but have no row in this group, count as scores of zero. A
    # stratum of one unit is measured from zero, which errs on the safe side.
    sampled = homes(group.strata, group.sampled)[by_marks]
    seen = present / sampled * (sampled > 1)
    losses = np.column_stack([1 - np.sqrt(1 - seen), seen]) / counts[:, None]
    return number, counts, losses
