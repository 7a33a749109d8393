import numpy as np
from numpy.typing import NDArray

PANEL: int

def screened_suprema(
    orders: NDArray[np.int32],
    readings: NDArray[np.int32],
    rows: NDArray[np.float64],
    tiles: NDArray[np.float64],
    reaches: NDArray[np.int32],
    block: int,
) -> NDArray[np.float64]: ...
def permutations(words: NDArray[np.uint64], n: int) -> NDArray[np.int32]: ...
def raise_suprema(
    suprema: NDArray[np.float64],
    orders: NDArray[np.int32],
    readable: NDArray[np.uint8],
    start: int,
    weights: NDArray[np.float64],
    usable: NDArray[np.uint8],
) -> None: ...
def restricted(
    orders: NDArray[np.int32], start: int, stop: int
) -> NDArray[np.int32]: ...
