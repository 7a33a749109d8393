"""Permutation draws. Shuffling y leaves the weights as they are."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mono.core._scheme import Scheme
from mono.core._types import Floats
from mono.stochastic._kendall_process import KendallProcess
from mono_cy import _kendall, _running_max

_TILE, _PANEL = _kendall.TILE, _running_max.PANEL
_CACHE_LINE = 64
# Picking out a panel's rows pays if they are less than this share of an order.
_NARROW = 0.45


class Permutations:
    """Holds one group's weights in panels of windows, and draws from its null law."""

    def __init__(self, process: KendallProcess, monotone: bool) -> None:
        self._scheme = Scheme(process.n)
        self._readable = readable_places(process, monotone)
        self._panels: list[tuple[int, Floats, NDArray[np.uint8]]] = []
        # For each panel: whose orders it starts from, and whether it shortens them.
        self._sources: list[tuple[int, bool]] = []
        ranges = {-1: (0, process.n)}
        # With ties it matters where a row stands among all the others.
        untied = bool(self._readable.all())
        for first, last, start, stop in _panels(process):
            weights = aligned_zeros(stop - start + 1)
            usable = _kendall.fill_weights(process.windows, first, last, start, weights)
            source = _shortest_around(ranges, start, stop)
            narrow = untied and (
                0 < stop - start < _NARROW * (ranges[source][1] - ranges[source][0])
            )
            if narrow:
                ranges[len(self._panels)] = start, stop
            self._panels.append((start, weights, usable))
            self._sources.append((source, narrow))

    def __call__(self, rng: np.random.Generator, size: int) -> Floats:
        """The statistic under `size` random orders of y."""
        # A narrow panel picks its rows from the orders of a wider one.
        orders = {-1: self._scheme.orders(rng, size)}
        suprema = np.full(size, -np.inf)
        for index, (source, narrow) in enumerate(self._sources):
            start, weights, usable = self._panels[index]
            own = orders[source]
            if narrow:
                stop = start + len(weights) - 1
                own = orders[index] = _running_max.restricted(own, start, stop)
            readable = self._readable[: own.shape[1]]
            _running_max.raise_suprema(suprema, own, readable, start, weights, usable)
        return suprema


def _shortest_around(ranges: dict[int, tuple[int, int]], start: int, stop: int) -> int:
    """The key of the shortest range that holds these rows."""
    around = (
        key for key, (low, high) in ranges.items() if low <= start <= stop <= high
    )
    return min(around, key=lambda key: ranges[key][1] - ranges[key][0])


def weight_bytes(process: KendallProcess) -> int:
    """The memory that `Permutations` would take."""
    return sum(8 * _PANEL * (stop - start + 1) for *_, start, stop in _panels(process))


def _panels(process: KendallProcess) -> Iterator[tuple[int, int, int, int]]:
    """Each panel's range of tiles, all of one bandwidth, and its range of rows."""
    starts, stops, _ = process.extents
    for lanes in process.lanes:
        end = int(lanes[-1]) // _TILE + 1
        for first in range(lanes[0] // _TILE, end, _PANEL // _TILE):
            last = min(first + _PANEL // _TILE, end)
            yield first, last, starts[first:last].min(), stops[first:last].max()


def readable_places(process: KendallProcess, monotone: bool) -> NDArray[np.uint8]:
    """The places in an order that end a run of tied y, within its tested range."""
    level, lowest, highest = process.null_levels(monotone)
    ends_run = np.r_[level[1:] != level[:-1], True]
    return (ends_run & (level >= lowest) & (level <= highest)).view(np.uint8)


def aligned_zeros(rows: int, columns: int = _PANEL) -> Floats:
    """An array that starts on a cache line."""
    memory = np.zeros(rows * columns + _CACHE_LINE // 8)
    skip = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[skip : skip + rows * columns].reshape(rows, columns)
