"""Standard errors in a stratified survey, beside those of R's survey package."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import mono
from benchmarks import rivals

# Units are numbered within their stratum, as NHANES publishes them. The second domain has
# no row in many of them.
ROWS = mono.datasets.nhanes2().dropna(subset=["zinc", "highbp"])
ROWS = ROWS.assign(
    stratum=ROWS.psu // 10, unit=ROWS.psu % 10, domain=1 * (ROWS.race == 2)
)
# What survey.R prints with survey 4.1.1.
FROM_R = [
    [0.02182899600, 0.02007262067, 0.01602162452, 0.01884058875],
    [0.03150790913, 0.04560508674, 0.03886390544, 0.03393042996],
]


@pytest.fixture(scope="module")
def curves():
    design = {"sample_weight": "finalwgt", "cluster": "unit", "strata": "stratum"}
    result = mono.monotonicity_test(
        "zinc", "highbp", of="mean", **design, by="domain", bins=4, data=ROWS, rng=1
    )
    assert result.settings["clusters"] == 62
    return [result.curve_in(group) for group in result.settings["groups"]]


def test_the_errors_are_those_of_svyby(curves):
    np.testing.assert_allclose([curve.se for curve in curves], FROM_R, rtol=1e-8)


def test_r_still_gives_them(curves, tmp_path):
    if not rivals.r_version("survey"):
        pytest.skip("R's survey is not installed")
    bins = [np.searchsorted(curve.x_high, ROWS.zinc) for curve in curves]
    ROWS.assign(bin=np.choose(ROWS.domain, bins)).to_csv(path := tmp_path / "rows.csv")
    script = Path(__file__).with_name("survey.R")
    printed = subprocess.check_output(["Rscript", script, path], text=True)
    np.testing.assert_allclose(np.loadtxt(printed.splitlines()), FROM_R, rtol=1e-8)


def test_strata_take_out_what_differs_between_them():
    rng, stratum = np.random.default_rng(0), np.arange(12_000) % 6
    x, y = rng.random(12_000), rng.normal(size=12_000) + 3 * stratum
    options = {
        "of": "mean",
        "bins": 2,
        "n_resamples": 1,
        "cluster": np.arange(12_000) // 6 % 50,
    }
    apart, pooled = (
        mono.monotonicity_test(x, y, **options | more).curve.se
        for more in ({"strata": stratum}, {"cluster": options["cluster"] * 6 + stratum})
    )
    assert np.all(apart < pooled / 3)
