"""Values that differ by rounding are merged, and no others."""

import numpy as np
import pytest

from mono.core._rounding import merge_rounding

RNG = np.random.default_rng(0)
N = 400
STEP, OLD = RNG.integers(0, 5, N), RNG.integers(100, 9000, N) / 10
CENTS, HALF = RNG.integers(-300, 300, N), np.arange(N) % 2 == 0
U, K = RNG.random(N), np.arange(N)


def merged(values):
    values = np.asarray(values, dtype=float)
    return merge_rounding(values, np.sort(values))[0]


def change(old, step, dtype=float):
    return (old + step).astype(dtype) - old.astype(dtype)


def half_float32(values):
    return np.where(HALF, values.astype(np.float32), values)


NOISY = {
    "a difference of prices": (change(OLD, STEP / 10), STEP / 10),
    "of large prices": (change(1e5 * OLD, STEP / 10), STEP / 10),
    "of float32 prices": (change(OLD, STEP / 10, np.float32), STEP / 10),
    "of prices in cents": (change(OLD, CENTS / 100), CENTS / 100),
    "float32, in cents": (100 * change(OLD, STEP / 10, np.float32), 10 * STEP),
    "large, partly as float32": (half_float32(2e5 * STEP + 0.1), 2e5 * STEP + 0.1),
    "a difference, partly as float32": (
        half_float32(change(OLD, STEP / 10)),
        STEP / 10,
    ),
    "rescaled": (change(OLD, STEP / 10) * 1e-7 / 3, STEP / 3e8),
    "two values": (change(OLD, HALF / 10), HALF / 10),
    "with an outlier": (np.r_[change(OLD, STEP / 10), 1e15], np.r_[STEP / 10, 1e15]),
    "partly stored as float32": (half_float32(STEP / 10), STEP / 10),
    "cents partly as float32": (half_float32(CENTS / 100), CENTS / 100),
    "random noise": (STEP + 1e-13 * RNG.normal(size=N), STEP),
    "around zero": (np.where(HALF, OLD + 0.1 - OLD - 0.1, U), np.where(HALF, 0, U)),
    "a heap": (np.where(HALF, change(OLD, 0.3), U), np.where(HALF, 0.3, U)),
    "one row beside a tie": (np.r_[STEP / 10, 0.1 + 0.2], np.r_[STEP / 10, 0.3]),
    "one of many ties": (np.r_[K.repeat(4), 1 + 1e-15], np.r_[K.repeat(4), 1]),
    "one pair": ([0.1, 0.2, 0.1 + 0.2, 0.3, 0.4], [0.1, 0.2, 0.3, 0.3, 0.4]),
    "constant": (change(OLD, 0.1), np.full(N, 0.1)),
}
DISTINCT = {
    "steps at 1e13": 1e13 + K,
    "small steps at 1e13": 1e13 + STEP / 100,
    "the least steps at 1e13": 1e13 + STEP / 512,
    "steps at 1e13, and a zero": np.r_[0, 1e13 + K / 4],
    "steps at 0 and at 1e13": 1e13 * HALF + STEP / 10,
    "a tiny spread": 1e6 + 1e-7 * U,
    "a tiny spread, and a zero": np.r_[0, 1e6 + 1e-7 * U],
    "an outlier": np.r_[U, 1e37],
    "an outlier over tiny values": np.r_[1e-15 * U, 1],
    "an outlier over few values": np.r_[STEP / 2, 1e15],
    "a stray pair among many": np.r_[U, 0.3, 0.1 + 0.2],
    "a wide gap": U + 1e12 * HALF,
    "p-values": [0, 1e-300, 1e-200, 1e-90, 1e-30, 0.01, 0.5, 1],
    "doses": np.repeat([0, 0.001, 1, 1.001, 2], 20),
    "doses as float32": np.repeat(np.float32([0, 0.001, 1, 1.001, 2]), 20),
    "jitter": STEP + 1e-6 * U,
    "jitter as float32": np.float32(STEP + 1e-3 * U),
    "two bursts of timestamps": 1.7e9 + 3e7 * HALF + K / 1000,
    "faint jitter": 1 + STEP + 1e-10 * U,
    "jitter on float32 years": np.float32(2000 + STEP + 1e-2 * U),
    "twelfth digits": 1 + 1e-12 * STEP,
    "prices in 256ths": 95 + STEP + K % 4 / 256,
    "readings of 12 bits": (2000 + 1000 * HALF + K % 7) / 4096,
    "shares of 512": np.where(HALF, STEP, 512 - STEP) / 512,
    "dilutions": np.where(HALF, 1, 2.0 ** -(8 + STEP)),
    "probabilities near 0 and 1": 1 / (1 + np.exp(np.where(HALF, 30, -30) + 4 * U)),
    "codes": 10**9 * STEP + K % 3,
}


@pytest.mark.parametrize("case", NOISY)
def test_rounding_is_merged_whatever_the_order(case):
    noisy, clean = map(np.asarray, NOISY[case])
    assert len(np.unique(noisy)) > len(np.unique(clean))
    result = merged(noisy)
    ranks = [np.unique(v, return_inverse=True)[1] for v in (result, clean)]
    assert np.array_equal(*ranks)
    # A run is two errors wide, and its value lies within one width of it.
    assert np.abs(result - clean).max() <= 4 * np.abs(noisy - clean).max()
    order = np.random.default_rng(1).permutation(len(noisy))
    assert np.array_equal(merged(noisy[order]), result[order])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_run_becomes_the_decimal_that_was_meant(dtype):
    assert np.array_equal(merged(change(OLD, STEP / 10, dtype)), STEP / 10)


@pytest.mark.parametrize("case", DISTINCT)
def test_distinct_values_are_untouched(case):
    assert np.array_equal(merged(DISTINCT[case]), DISTINCT[case])


@pytest.mark.parametrize(("n", "samples"), [(8, 300), (100, 300), (10**6, 1)])
def test_continuous_data_are_untouched(n, samples):
    rng = np.random.default_rng(n)
    for _ in range(samples):
        z = rng.normal(size=n)
        cauchy = rng.standard_cauchy(n)
        for values in (z, z.astype(np.float32), 1e13 + z, np.exp(30 * z), cauchy**5):
            assert np.array_equal(merged(values), values)


def test_points_snap_to_the_values_that_they_stand_for():
    stored = np.float32(STEP / 10).astype(float)
    levels = merge_rounding(stored, np.sort(stored))[1]
    points = np.array([0.3, 0.3001, np.inf, 0.25])
    assert levels.snap(points).tolist() == [float(np.float32(0.3)), *points[1:]]
    noisy = change(OLD, STEP / 10, np.float32).astype(float)
    levels = merge_rounding(noisy, np.sort(noisy))[1]
    assert np.array_equal(levels.snap(noisy), STEP / 10)
    for count in (400, 10**5):
        values, points = 1e13 + np.arange(count), 1e13 + np.array([0.25, 15.5])
        assert np.array_equal(merge_rounding(values, values)[1].snap(points), points)
