from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

def quantile_scores(
    factors: _Floats, taus: _Floats, weights: _Floats, ranks: _Floats
) -> _Floats: ...
