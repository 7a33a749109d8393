from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]

def norms(
    tested: _Floats, order: _Indices, reference: _Floats, readable: NDArray[np.uint8]
) -> _Floats: ...
