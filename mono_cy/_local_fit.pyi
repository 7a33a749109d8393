from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from mono_cy._design import Design

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

def window_scores(
    design: Design,
    g: _Floats,
    weight: _Floats,
    size: _Floats,
    bin_: _Indices,
    starts: _Indices,
    unit: _Indices,
    strata: _Indices,
    losses: _Floats,
    sign: _Floats,
    multipliers: int,
    height: _Floats,
    balance: _Floats,
    centre: _Floats | None,
    cut: _Floats | None,
) -> SimpleNamespace: ...
def restore(
    scores: _Floats, leverage: _Floats, strata: _Indices, losses: _Floats
) -> None: ...
