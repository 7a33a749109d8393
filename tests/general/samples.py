"""A small weighted panel, and a short way to test it."""

import numpy as np
import pandas as pd

import mono

HYPOTHESES = ["distribution", "mean", "second-order", 0.5]
DESIGNS = {
    "plain": {},
    "survey": {"sample_weight": "w", "cluster": "firm"},
    "controls": {"controls": ["z", "trade"]},
    "strata": {"sample_weight": "w", "cluster": "firm", "strata": "side"},
    "two-way": {"cluster": ["firm", "month"]},
    "time": {"time": "month"},
    "everything": {
        "sample_weight": "w",
        "cluster": "firm",
        "controls": ["z", "trade"],
        "by": "side",
    },
}


def panel(n=360, firms=60, seed=0):
    """y does not depend on x."""
    rng = np.random.default_rng(seed)
    firm = rng.permutation(n) % firms
    z = rng.normal(size=n)
    return pd.DataFrame(
        {
            "x": rng.random(n),
            "y": (z + rng.normal(size=firms)[firm]) / 2 + rng.normal(size=n),
            "z": z,
            "w": rng.uniform(1, 4, n),
            "firm": pd.Categorical(firm),
            "trade": rng.choice(["farm", "mill", "shop"], n),
            "side": np.where(firm % 2, "east", "west"),
            "month": rng.integers(40, size=n),
        }
    )


def run(data, **options):
    defaults = {"n_resamples": 99, "rng": 1}
    return mono.monotonicity_test("x", "y", data=data, **defaults | options)
