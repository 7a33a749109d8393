import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

def locate(values: _Floats, starts: _Floats) -> _Indices: ...
def response_sums(
    place: _Indices,
    count: int,
    weight: _Floats,
    cell: _Indices,
    base: _Floats,
    slope: _Floats,
    y: _Floats,
) -> _Floats: ...
def demean(values: _Floats, weight: _Floats, starts: _Indices) -> _Floats: ...
def suprema(noise: NDArray[np.float32], shifts: NDArray[np.float32]) -> _Floats: ...
