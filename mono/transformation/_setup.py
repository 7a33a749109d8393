"""What the estimator is run on, once the options are checked."""

from dataclasses import dataclass

from mono.core._scales import Scale
from mono.core._types import Floats
from mono.transformation._index import Index
from mono.transformation._kernel_estimator import KernelEstimator
from mono.transformation._rank_estimator import RankEstimator


@dataclass(frozen=True)
class FitSetup:
    """The data and the choices that every resample shares.

    The rows are sorted by y. Both x and y are measured from the origins given here, and
    so are the index, the error and the nodes everywhere but in the public result.
    """

    x: Floats
    y: Floats
    x_origin: Floats
    y_origin: float
    y0: float
    index: Index
    estimator: RankEstimator | KernelEstimator
    monotone: bool  # whether Lambda_n and F_n are rearranged
    x_scales: tuple[Scale, ...]
    y_scale: Scale
