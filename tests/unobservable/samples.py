import numpy as np


def sample(n, seed=0, columns=1, binary=False, steep=0.3):
    """A monotone model in which x and A both depend on z."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=n)
    a = 0.5 * z + rng.normal(size=n)
    x = 0.5 * z[:, None] + rng.normal(size=(n, columns))
    if binary:
        x[:, -1] = x[:, -1] > -0.2
    y = steep * x.sum(axis=1) + (1 + 0.2 * np.tanh(x[:, 0])) * a
    return x, y, z, a
