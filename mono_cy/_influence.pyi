from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

def add_cdf_scores(
    out: _Floats, left: _Floats, right: _Floats, cdfs: _Floats, ends: NDArray[np.intp]
) -> None: ...
def add_quantile_scores(
    out: _Floats, factors: _Floats, taus: _Floats, weights: _Floats, ranks: _Floats
) -> None: ...
