import numpy as np


def sample(n, seed=0, columns=1, binary=False, steep=0.3, controls=1):
    """A monotone model in which x and A both depend on z."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=n)
    a = 0.5 * z + rng.normal(size=n)
    x = 0.5 * z[:, None] + rng.normal(size=(n, columns))
    if binary:
        x[:, -1] = x[:, -1] > -0.2
    if controls > 1:
        more = 0.3 * z[:, None] + rng.normal(size=(n, controls - 1))
        z, a = np.c_[z, more], a + 0.5 * more.sum(axis=1)
        x[:, 0] += 0.4 * more.sum(axis=1)
    y = steep * x.sum(axis=1) + (1 + 0.2 * np.tanh(x[:, 0])) * a
    return x, y, z, a
