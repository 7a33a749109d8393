"""From a sample to the Kendall process of each of its groups."""

from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._rows import Rows
from mono.core._types import Floats
from mono.stochastic._kendall_process import KendallProcess
from mono.stochastic._options import StochasticOptions
from mono.stochastic._windows import WindowLayout, fixed_layout, rank_layout
from mono_cy import _kendall

MIN_ROWS = 5


def group_processes(
    sample: Rows, options: StochasticOptions, several: bool
) -> dict[str, KendallProcess]:
    """The process of each group that has enough rows; "" labels a whole sample.

    With `several`, a process on ranks has more than one bandwidth.
    """
    processes = {}
    groups: dict[str, Any] = sample.groups or {"": slice(None)}
    for label, rows in groups.items():
        if process := _process(sample.x[rows], sample.y[rows], options, several):
            processes[label] = process
    return processes


def _process(
    x: Floats, y: Floats, options: StochasticOptions, several: bool
) -> KendallProcess | None:
    if options.widths is None and np.isfinite(options.x_bounds).any():
        # The widest windows on ranks would reach far beyond the range.
        inside = np.all(
            (x >= options.x_bounds[:, 0]) & (x <= options.x_bounds[:, 1]), 1
        )
        x, y = x[inside], y[inside]
    if len(y) < MIN_ROWS or np.any(x.min(axis=0) == x.max(axis=0)):
        return None
    layout: WindowLayout | None
    if options.widths is None:
        x, layout = rank_layout(x, options.grid, several)
        scale = _kendall.NORM
    else:
        layout = fixed_layout(x, options.widths, options.grid, options.x_bounds)
        scale = _kendall.SAMPLE
    if layout is None:
        return None
    if options.scale == "plugin":
        scale = _kendall.PLUGIN
    process = KendallProcess(
        x, y, layout, options.signs, options.power, scale, options.y_bounds
    )
    return process if process.lowest <= process.highest else None


def no_window_error(sample: Rows, options: StochasticOptions) -> InputError:
    """Explain why there is nothing to take a supremum over."""
    remedies = []
    if sample.groups:
        remedies.append(f"use coarser groups in by, each of {MIN_ROWS} rows or more")
    if np.isfinite(options.x_bounds).any():
        remedies.append("check that x_range covers data")
    if isinstance(options.grid, np.ndarray):
        remedies.append("check that grid lies among the data")
    if options.widths is not None:
        remedies.append("widen the bandwidth, or pass bandwidth=None")
    if len(sample.x_names) > 1:
        remedies.append(
            "check direction, since only rows that are strictly ordered in every "
            "column of x are compared"
        )
    return InputError(
        f"no window holds enough rows with distinct {' and '.join(sample.x_names)}: "
        f"{'; '.join(remedies) or 'more data are needed'}."
    )
