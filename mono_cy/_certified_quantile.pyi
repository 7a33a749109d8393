import numpy as np
from numpy.typing import NDArray

def solve(
    design: NDArray[np.float64],
    response: NDArray[np.float64],
    weight: NDArray[np.float64],
    tau: float,
    basis: NDArray[np.intp],
) -> NDArray[np.float64] | None: ...
