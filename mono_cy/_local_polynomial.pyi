from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Indices: TypeAlias = NDArray[np.intp]

FAR: float

def equivalent_kernels(moments: _Floats, positions: _Indices) -> _Floats: ...
def weights(u: _Floats, exponents: _Indices, points: _Floats) -> _Floats: ...
def processes(
    u: _Floats,
    exponents: _Indices,
    y: _Floats,
    points: _Floats,
    low: float,
    high: float,
) -> list[tuple[_Floats, _Floats]]: ...
def quantiles(
    u: _Floats,
    exponents: _Indices,
    y: _Floats,
    points: _Floats,
    nodes: _Floats,
    node_kernels: _Floats,
    taus: _Floats,
) -> _Floats: ...
def ranks(
    u: _Floats,
    exponents: _Indices,
    y: _Floats,
    starts: _Floats,
    low: float,
    high: float,
) -> _Floats: ...
def own_cdfs(
    u: _Floats, exponents: _Indices, ends: _Indices
) -> tuple[_Floats, _Floats]: ...
def weighted_terms(u: _Floats, exponents: _Indices, points: _Floats) -> _Floats: ...
def neighbours(u: _Floats, points: _Floats, shares: _Floats) -> _Indices: ...
