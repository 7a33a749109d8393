"""The general test beside a sort, and beside binsreg's `binstest`."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

import mono
from benchmarks.binstest import binstest
from benchmarks.tables import Row, ratio
from benchmarks.timing import best_times, peak_bytes

MILLION = 10**6


def sorts() -> Iterator[Row]:
    """Time 999 draws on a million rows, and see that memory grows no faster than n."""
    rng = np.random.default_rng(0)
    x, y, *z = rng.normal(size=(5, MILLION))
    survey = {
        "sample_weight": rng.uniform(1, 4, MILLION),
        "cluster": rng.integers(5000, size=MILLION),
    }
    cases: list[tuple[str, dict[str, Any], int]] = [
        ("", {}, 10),
        (", weights and 5,000 clusters", survey, 30),
    ]
    for words, options, target in cases:
        for of in ("distribution", "mean", "second-order", 0.5):
            ours = partial(mono.monotonicity_test, x, y, of=of, rng=1, **options)
            own, sort = best_times(ours, partial(np.argsort, y), rounds=3)
            job = f"`of={of!r}`, n = 1,000,000{words}"
            yield ratio(job, own, "Time in `argsort`s of y", own / sort, at_most=target)

    cluster = survey["cluster"]
    panel: dict[str, Any] = {
        "controls": [*z, pd.Categorical(cluster)],
        "cluster": cluster,
    }
    ours = partial(mono.monotonicity_test, x, y, of="mean", rng=1, **panel)
    own, sort = best_times(ours, partial(np.argsort, y), rounds=3)
    job = "`of='mean'`, n = 1,000,000, three controls, 5,000 effects and clusters"
    yield ratio(job, own, "Time in `argsort`s of y", own / sort, at_most=100)

    whole, tenth = (
        partial(mono.monotonicity_test, x[:n], y[:n], rng=1)
        for n in (MILLION, MILLION // 10)
    )
    most = peak_bytes(whole)
    job = f"`of='distribution'`, n = 1,000,000, in {most / 1e6:.0f} MB"
    growth = most / peak_bytes(tenth)
    own = best_times(whole, rounds=1)[0]
    yield ratio(job, own, "Memory over that at n = 100,000", growth, at_most=10)


def rival() -> Iterator[Row]:
    """`binstest` has its default of 500 draws, and tests the mean alone."""
    for n, rounds in ((2000, 30), (10_000, 10), (100_000, 3), (MILLION, 2)):
        rng = np.random.default_rng(0)
        x, z = rng.random(n), rng.normal(size=(n, 3))
        y = x + rng.normal(size=n)
        for controls, words in (
            (None, ""),
            (z[:, :1], ", one control"),
            (z, ", three controls"),
        ):
            ours = partial(
                mono.monotonicity_test, x, y, of="mean", controls=controls, rng=1
            )
            others = (
                [partial(binstest, x, y, w=controls)] if find_spec("binsreg") else []
            )
            own, *theirs = best_times(ours, *others, rounds=rounds)
            speed = theirs[0] / own if theirs else None
            job = f"`of='mean'`, n = {n:,}{words}"
            yield ratio(job, own, "Speed over `binstest`", speed, at_least=1)


def measure() -> list[Row]:
    """Every ratio of this method."""
    return [*sorts(), *rival()]
