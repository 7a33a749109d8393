import numpy as np
from numpy.typing import NDArray

def follow_up(
    place: NDArray[np.float64],
    counts: NDArray[np.float64],
    event: NDArray[np.uint8],
    stops: NDArray[np.intp],
    size: int,
) -> NDArray[np.float64]: ...
def discordance(
    table: NDArray[np.float64], lines: NDArray[np.intp], starts: NDArray[np.float64]
) -> tuple[float, NDArray[np.float64]]: ...
