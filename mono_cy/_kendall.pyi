from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]
_Windows: TypeAlias = tuple[_Floats, _Floats, _Floats, int, int, float]

SAMPLE: int
PLUGIN: int
NORM: int
TILE: int

def profile(
    windows: _Windows,
    order: _Indices,
    level: _Indices,
    lowest: int,
    highest: int,
    cuts: _Indices,
) -> tuple[_Floats, _Indices, _Floats, _Floats]: ...
def extents(windows: _Windows) -> _Indices: ...
def fill_weights(
    windows: _Windows, first: int, last: int, start: int, out: _Floats
) -> NDArray[np.uint8]: ...
def scales(windows: _Windows) -> _Floats: ...
def bootstrap_suprema(
    windows: _Windows, x_rows: _Indices, y_levels: _Indices, lowest: int, highest: int
) -> _Floats: ...
