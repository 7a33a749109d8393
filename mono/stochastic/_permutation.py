"""Permutation draws. Shuffling y leaves the weights as they are."""

from collections.abc import Iterator

import numpy as np

from mono.core._types import Floats
from mono.stochastic._process import Process
from mono_cy import _kendall, _running_max

_TILE, _PANEL = _kendall.TILE, _running_max.PANEL
_CACHE_LINE = 64


class Permutations:
    """Holds one group's weights in panels of windows, and draws from its null law."""

    def __init__(self, process: Process, monotone: bool) -> None:
        level, lowest, highest = process.null_levels(monotone)
        ends_run = np.r_[level[1:] != level[:-1], True]
        self._readable = (ends_run & (level >= lowest) & (level <= highest)).view(
            np.uint8
        )
        self._panels = []
        for first, last, start, stop in _panels(process):
            weights = _aligned_zeros(stop - start + 1)
            usable = _kendall.fill_weights(process.windows, first, last, start, weights)
            self._panels.append((start, weights, usable))

    def __call__(self, rng: np.random.Generator, size: int) -> Floats:
        """The statistic under `size` random orders of y."""
        n = len(self._readable)
        words = rng.bit_generator.random_raw((size, (n + 1) // 2))
        orders = _running_max.permutations(words, n)
        suprema = np.full(size, -np.inf)
        for panel in self._panels:
            _running_max.raise_suprema(suprema, orders, self._readable, *panel)
        return suprema


def weight_bytes(process: Process) -> int:
    """The memory that `Permutations` would take."""
    return sum(8 * _PANEL * (stop - start + 1) for *_, start, stop in _panels(process))


def _panels(process: Process) -> Iterator[tuple[int, int, int, int]]:
    """Each panel's range of tiles, all of one scale, and its range of rows."""
    starts, stops, _ = process.extents
    for lanes in process.lanes:
        end = int(lanes[-1]) // _TILE + 1
        for first in range(lanes[0] // _TILE, end, _PANEL // _TILE):
            last = min(first + _PANEL // _TILE, end)
            yield first, last, starts[first:last].min(), stops[first:last].max()


def _aligned_zeros(rows: int) -> Floats:
    memory = np.zeros(rows * _PANEL + _CACHE_LINE // 8)
    skip = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[skip : skip + rows * _PANEL].reshape(rows, _PANEL)
