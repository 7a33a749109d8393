"""Type aliases."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

# A list, an array, a series or frame of any library, or the labels of columns.
Columns: TypeAlias = Any
NanPolicy: TypeAlias = Literal["raise", "omit"]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None
