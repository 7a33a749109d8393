import numpy as np
from numpy.typing import NDArray

def running_sums(
    z: NDArray[np.float64],
    counts: NDArray[np.float64],
    kernel: NDArray[np.float64],
    points: NDArray[np.float64],
    stops: NDArray[np.intp],
) -> NDArray[np.float64]: ...
def window_sums(
    z: NDArray[np.float64],
    counts: NDArray[np.float64],
    kernel: NDArray[np.float64],
    points: NDArray[np.float64],
    y: NDArray[np.float64],
    v: NDArray[np.float64],
) -> NDArray[np.float64]: ...
