import numpy as np
from numpy.typing import NDArray

def lag_counts(
    place: NDArray[np.float64],
    counts: NDArray[np.float64],
    alone: NDArray[np.float64],
    stops: NDArray[np.intp],
    size: int,
) -> NDArray[np.float64]: ...
def relayed_shifts(
    lags: NDArray[np.float64], start: int, reach: float, slack: float
) -> NDArray[np.float64]: ...
