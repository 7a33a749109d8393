import numpy as np
from numpy.typing import NDArray

def pair_sums(
    z: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def censored_pair_sums(
    z: NDArray[np.float64], values: NDArray[np.float64], level: NDArray[np.intp]
) -> NDArray[np.float64]: ...
