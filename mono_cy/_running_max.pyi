import numpy as np
from numpy.typing import NDArray

def permutations(bits: NDArray[np.uint64]) -> NDArray[np.intp]: ...
def permuted_suprema(
    offsets: NDArray[np.intp],
    tiles: NDArray[np.intc],
    weights: NDArray[np.float64],
    usable: NDArray[np.uint8],
    readable: NDArray[np.uint8],
    bits: NDArray[np.uint64],
) -> NDArray[np.float64]: ...
