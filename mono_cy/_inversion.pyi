from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]

TILE: int

def smooth_integrals(
    left: _Floats, right: _Floats, y: _Floats, d: _Floats, tau: float, b: float
) -> _Floats: ...
def step_integrals(
    weights: _Floats, order: _Indices, mass: _Floats, b: float
) -> _Floats: ...
