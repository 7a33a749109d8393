"""A caller's checked choice of hypothesis and statistic."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mono.core._errors import InputError
from mono.core._kernels import kernel_power
from mono.core._options import intervals, one_of, positive_numbers
from mono.core._results import from_to
from mono.core._sample import Sample
from mono.core._types import Floats
from mono.stochastic._windows import (
    checked_grid,
)


@dataclass(frozen=True)
class StochasticOptions:
    """Everything that defines the statistic, apart from the data."""

    directions: tuple[str, ...]
    widths: Floats | None
    power: int
    scale: str
    grid: int | Floats | None
    x_bounds: Floats  # (d, 2)
    y_bounds: Floats

    @classmethod
    def from_options(
        cls,
        sample: Sample,
        direction: Any,
        bandwidth: Any,
        kernel: str,
        scale: str,
        grid: Any,
        x_range: Any,
        y_range: Any,
    ) -> "StochasticOptions":
        """Check the options against the sample."""
        d = sample.x.shape[1]
        listed = isinstance(direction, list | tuple | np.ndarray)
        directions = list(direction) if listed else [direction] * d
        if len(directions) != d:
            raise InputError(
                f"direction has {len(directions)} entries but x has {d} column(s); "
                "give one direction, or one for each column."
            )
        x_bounds = intervals("x_range", x_range, d)
        y_bounds = intervals("y_range", y_range, 1)[0]
        if y_range is not None:
            below_top = sample.y[sample.y < sample.y.max()]
            if not np.any((below_top >= y_bounds[0]) & (below_top <= y_bounds[1])):
                raise InputError(
                    f"y_range holds no value of {sample.y_name} that splits the sample; "
                    f"it runs from {sample.y.min():g} to {sample.y.max():g}."
                )
        grid = checked_grid(grid, x_bounds)
        if bandwidth is None and isinstance(grid, np.ndarray):
            beyond = (grid < sample.x.min(axis=0)) | (grid > sample.x.max(axis=0))
            if beyond.any(axis=1).all():
                raise InputError(
                    "grid lies outside the data; give it in the units of x."
                )
        return cls(
            tuple(
                one_of("direction", v, ("increasing", "decreasing")) for v in directions
            ),
            None if bandwidth is None else positive_numbers("bandwidth", bandwidth, d),
            kernel_power(kernel),
            one_of("scale", scale, ("sample", "plugin")),
            grid,
            x_bounds,
            y_bounds,
        )

    @property
    def signs(self) -> Floats:
        """1 for a covariate tested as increasing, -1 for one tested as decreasing."""
        return np.array([1.0 if v == "increasing" else -1.0 for v in self.directions])

    def hypothesis(self, sample: Sample) -> str:
        """The null hypothesis in words."""
        pairs = zip(self.directions, sample.x_names, strict=True)
        moves = " and ".join(f"{direction} in {name}" for direction, name in pairs)
        text = f"{sample.y_name} is stochastically {moves}"
        # With a bandwidth, the windows reach that far beyond x_range.
        reach = 0.0 if self.widths is None else np.outer(self.widths, [-1, 1])
        names = (*sample.x_names, sample.y_name)
        ranges = [
            f"{name} {from_to(ends)}"
            for name, ends in zip(
                names, (*(self.x_bounds + reach), self.y_bounds), strict=True
            )
            if np.isfinite(ends).any()
        ]
        if ranges:
            text += f", for {' and '.join(ranges)}"
        if sample.by_names:
            text += f", within each group of {' and '.join(sample.by_names)}"
        return text + "."
