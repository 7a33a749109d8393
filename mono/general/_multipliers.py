"""The null distribution: normal multipliers on the scores, with moment selection."""

from functools import partial

import numpy as np
from numpy.random import Generator

from mono.core._resampling import Resampler
from mono.core._scheme import Scheme
from mono.core._types import Floats
from mono.general._contrasts import Contrasts
from mono_cy import _binned

_BATCH_NUMBERS = 2**17  # of noise, so that a batch stays in the cache
# Among many levels of y, more contrasts look slack by chance.
_MARGIN, _MARGIN_OF_LEVELS = 0.45, 0.8


def null_draws(found: Contrasts, penalty: Floats, n: int, resampler: Resampler) -> Floats:
    """The statistic for falls and that for rises, in each draw."""
    # The margin grows without bound, so a contrast of mean zero ends up unshifted.
    margin = _MARGIN if len(found.gap) == 1 else _MARGIN_OF_LEVELS
    margin *= np.sqrt(np.log(np.log(max(n, 100))))
    z = found.z[found.usable]
    shifts = np.minimum(np.array([-z, z]) + margin, 0) - penalty[found.usable]
    loadings = np.ascontiguousarray(found.loadings[:, found.usable])
    batch = 128 * max(1, _BATCH_NUMBERS // (128 * len(z)))
    return resampler.run(partial(_draw, loadings, shifts), batch)


def _draw(loadings: Floats, shifts: Floats, rng: Generator, size: int) -> Floats:
    return _binned.suprema(Scheme(len(loadings)).multipliers(rng, size) @ loadings, shifts)
