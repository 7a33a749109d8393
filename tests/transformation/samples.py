"""The data and the fit that the tests of the transformation model share."""

import numpy as np
import pytest

from mono import transformation_model

METHODS = ("rank", "horowitz", "average", "pooled")
quiet = pytest.mark.filterwarnings("ignore::mono.MonoWarning")


def sample(n, seed=0, noise=1.0):
    """A normal and a binary regressor, with the log as the transformation."""
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.normal(size=n), rng.random(n) < 0.4])
    return x, np.exp(x @ [1, -0.7] + noise * rng.normal(size=n))


X, Y = sample(300)
FIT = transformation_model(X, Y, n_resamples=99, rng=1)
