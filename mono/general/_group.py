"""The rows that are compared with one another: all of them, or one group of `by`."""

from dataclasses import dataclass

import numpy as np

from mono.core._errors import InputError
from mono.core._labels import Labels
from mono.core._rows import Rows
from mono.core._types import Floats, Indices

_LIGHTEST = 1e-12


class UntestableError(Exception):
    """A group holds nothing to test. The message is the reason, as a clause."""


@dataclass(frozen=True)
class Group:
    """Equal weights and clusters of one row are None. Codes run from 0 without gaps."""

    x: Floats
    y: Floats
    weights: Floats | None
    cluster: Indices | None
    numeric: tuple[Floats, ...]
    factors: tuple[Indices, ...]

    @classmethod
    def of(cls, rows: Rows, members: Indices | slice) -> "Group":
        """Some of the rows."""

        def codes(labels: Labels) -> Indices:
            if isinstance(members, slice):
                return labels.codes
            return np.unique(labels.codes[members], return_inverse=True)[1]

        x = rows.variables["x"][0].values[members]
        weights = cluster = None
        if rows.sample_weight is not None and len(x):
            weights = rows.sample_weight[members]
            weights = weights / weights.max()
            if weights.min() < _LIGHTEST:
                raise InputError(
                    f"some of sample_weight is below {_LIGHTEST:g} of its largest value, "
                    "so those rows are lost in rounding. Set them to zero to drop them."
                )
            weights = None if weights.min() == 1 else weights
        if rows.cluster is not None and len(x):
            cluster = codes(rows.cluster)
            cluster = None if cluster.max() + 1 == len(x) else cluster
        return cls(
            x,
            rows.y[members],
            weights,
            cluster,
            tuple(
                c.values[members] for c in rows.controls if not isinstance(c, Labels)
            ),
            tuple(codes(c) for c in rows.controls if isinstance(c, Labels)),
        )

    @property
    def controlled(self) -> bool:
        """Whether there are controls."""
        return bool(self.numeric or self.factors)
