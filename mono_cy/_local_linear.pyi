from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

GAUSSIAN_REACH: float

def quantiles(
    x: _Floats,
    y: _Floats,
    points: _Floats,
    widths: _Floats,
    spans: NDArray[np.intp],
    taus: _Floats,
    power: int,
    weights: _Floats | None = None,
) -> tuple[_Floats, NDArray[np.bool_], NDArray[np.intp]]: ...
