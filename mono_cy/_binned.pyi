import numpy as np
from numpy.typing import NDArray

def locate(
    values: NDArray[np.float64], starts: NDArray[np.float64]
) -> NDArray[np.intp]: ...
def add_scores(
    scores: NDArray[np.float64],
    unit: NDArray[np.intp],
    residuals: NDArray[np.float64],
    influence: NDArray[np.float64],
) -> None: ...
def suprema(
    noise: NDArray[np.float64],
    weights: NDArray[np.float64],
    scale: NDArray[np.float64],
    shifts: NDArray[np.float64],
) -> NDArray[np.float64]: ...
