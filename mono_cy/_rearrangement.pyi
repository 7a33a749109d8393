from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]

def rearrange(x: _Floats, curves: _Floats, order: _Indices) -> _Floats: ...
