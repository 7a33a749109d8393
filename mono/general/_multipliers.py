"""The null distribution: normal multipliers on the scores, with moment selection."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from mono.core._resampling import Resampler
from mono.core._types import Floats
from mono.general._contrasts import Contrasts
from mono_cy import _binned

_BATCH_NUMBERS = 2**18  # of noise, so that a batch stays in the cache
_MARGIN = 0.8


def null_draws(found: Contrasts, penalty: Floats, n: int, draws: Resampler) -> Floats:
    """The statistic for falls and that for rises, in each draw."""
    # The margin grows without bound, so a contrast of mean zero ends up unshifted.
    margin = _MARGIN * np.sqrt(np.log(np.log(max(n, 100))))
    z = found.z[found.usable]
    shifts = np.minimum(np.array([-z, z]) + margin, 0) - penalty[found.usable]
    loadings = found.loadings.astype(np.float32)[:, found.usable]
    batch = 128 * max(1, _BATCH_NUMBERS // (128 * len(z)))
    return draws.run(partial(_draw, loadings, shifts.astype(np.float32)), batch)


def _draw(loadings: Any, shifts: Any, rng: Generator, size: int) -> Floats:
    """Each set of multipliers serves twice, the second time with its signs reversed."""
    multipliers = rng.standard_normal((-(-size // 2), len(loadings)), np.float32)
    return _binned.suprema(multipliers @ loadings, shifts)[:size]
