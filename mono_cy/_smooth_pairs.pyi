import numpy as np
from numpy.typing import NDArray

def pair_sums(
    z: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]: ...
