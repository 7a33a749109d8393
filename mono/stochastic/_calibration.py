"""The null distribution by resampling, and the limits on a job's size."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mono.core._errors import InputError
from mono.core._resampling import Resampler
from mono.core._types import Floats
from mono.stochastic._process import Process

_MAX_WEIGHT_BYTES = 2e9
_BYTES_PER_ENTRY = 68  # eight weights and the number of their tile
_MAX_PAIRS = 2e11
_ENTRIES_PER_BATCH = 1_000_000


def check_size(processes: list[Process], method: str, n_resamples: int) -> None:
    """Refuse a job whose weights would not fit, or whose pairs would take hours."""
    if method == "permutation":
        needed = _BYTES_PER_ENTRY * _entries(processes)
        if needed > _MAX_WEIGHT_BYTES:
            raise InputError(
                f"method='permutation' would need {needed / 1e9:.1f} GB here; the limit "
                f"is {_MAX_WEIGHT_BYTES / 1e9:.0f} GB. Use method='refined', a coarser "
                "grid, or a subsample."
            )
    if processes[0].x.shape[1] > 1:
        passes = n_resamples if method == "bootstrap" else 1
        pairs = passes * sum(np.sum(p.tile_sizes**2) / 2 for p in processes)
        if pairs > _MAX_PAIRS / (1 if method == "bootstrap" else 10):
            way_out = "method='permutation', " if method == "bootstrap" else ""
            raise InputError(
                f"with several columns in x the test compares rows in pairs, and "
                f"{pairs:.0e} comparisons are over the limit. Use {way_out}a narrower "
                "bandwidth, a coarser grid, or a subsample."
            )


def null_distribution(
    processes: list[Process], method: str, monotone: bool, resampler: Resampler
) -> Floats:
    """Resample within each group, and take the largest statistic across groups."""
    draws: list[Callable[[np.random.Generator, int], Floats]]
    cost = _entries(processes)
    if method == "permutation":
        draws = [process.permutations(monotone) for process in processes]
    else:
        draws = [partial(process.bootstrap, monotone) for process in processes]
        if processes[0].x.shape[1] > 1:
            cost = sum(np.sum(process.tile_sizes**2) for process in processes) / 20
    # A power of two, so that a row more or less on a window's edge does not move it.
    batch_size = 2 ** int(np.clip(np.log2(_ENTRIES_PER_BATCH / cost), 0, 9))
    return resampler.run(partial(_largest, draws), batch_size)


def _largest(
    draws: list[Callable[[np.random.Generator, int], Floats]],
    rng: np.random.Generator,
    size: int,
) -> Floats:
    return np.max([draw(rng, size) for draw in draws], axis=0)


def _entries(processes: list[Process]) -> float:
    return sum(float(process.tile_sizes.sum()) for process in processes)
