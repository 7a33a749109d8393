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
def process(
    design: _Floats, response: _Floats, weight: _Floats, low: float, high: float
) -> tuple[_Floats, _Floats]: ...
def solve_each(design: _Floats, responses: _Floats, tau: float) -> _Floats: ...
