import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

class Design:
    n: int
    slots: int
    width: int
    def __init__(
        self, column: NDArray[np.intc], value: _Floats, width: int
    ) -> None: ...
    @staticmethod
    def blank(n: int, slots: int = 0, width: int = 0) -> Design: ...
    @staticmethod
    def dummies(codes: _Indices, values: _Floats | None = None) -> Design: ...
    @staticmethod
    def spline(z: _Floats, knots: _Floats) -> Design: ...
    def joined(self, *others: Design) -> Design: ...
    def times(self, other: Design) -> Design: ...
    def __matmul__(self, coefficients: _Floats, /) -> _Floats: ...
    def products(
        self, g: _Floats, weight: _Floats, code: _Indices, count: int
    ) -> _Floats: ...
    def effect_products(self, weight: _Floats, starts: _Indices) -> _Floats: ...
    def scores(
        self,
        matrix: _Floats,
        residuals: _Floats,
        common: _Floats,
        weight: _Floats,
        starts: _Indices,
        bin_: _Indices,
        unit: _Indices,
        units: int,
    ) -> tuple[_Floats, _Floats, _Floats]: ...
