from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]

def solve(
    design: _Floats,
    response: _Floats,
    weight: _Floats,
    tau: float,
    basis: _Indices | None = None,
) -> tuple[_Floats, _Indices, int]: ...
def local_linear(
    x: _Floats,
    y: _Floats,
    points: _Floats,
    widths: _Floats,
    spans: _Indices,
    tau: float,
    power: int,
) -> tuple[_Floats, NDArray[np.bool_]]: ...
