"""Dates, ordered categories and long integers, from a file to the output."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import mono
from mono.cli._main import main

K = np.arange(60)
Y = -K / 10 + np.random.default_rng(0).normal(size=60)
DAYS = pd.DataFrame({"x": pd.date_range("2020-01-01", periods=60), "y": Y, "z": K % 7})
GRADES = ["poor", "fair", "good", "best"]
WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "csv": lambda frame, path: frame.to_csv(path, index=False),
}


@pytest.fixture
def run(capsys):
    def run(command, path, flags=""):
        status = main([*command.split(), str(path), *f"--x x --y y {flags}".split()])
        out, err = capsys.readouterr()
        return out if status == 0 else err

    return run


def statistic(x, y, **options):
    return mono.stochastic_monotonicity_test(x, y, n_resamples=1, **options).statistic


@pytest.mark.parametrize("kind", WRITERS)
def test_dates(run, tmp_path, kind):
    path = tmp_path / f"data.{kind}"
    WRITERS[kind](DAYS.assign(x=DAYS.x.where(K != 30)), path)
    flags = f"--x-range 2020-01-11 inf --json --missing -99 --plot {tmp_path / 'a.png'}"
    record = json.loads(run("test stochastic", path, flags))
    used = (K >= 10) & (K != 30)
    assert record["statistic"] == pytest.approx(statistic(K[used], Y[used]))
    assert record["settings"]["x_range"] == ["2020-01-11", None]
    assert "\n2020-01-04 " in run("fit quantile", path, "--bandwidth 14")
    assert "at x = 2020-02-01" in run(
        "fit structural", path, "--z z --x-star 2020-02-01"
    )
    assert "x_range must hold dates" in run("test stochastic", path, "--x-range 1 5")


def test_a_wrong_date_names_its_row(run, tmp_path):
    path = tmp_path / "data.csv"
    DAYS.assign(x=DAYS.x.astype(str).where(K != 3, "2020-02-30")).to_csv(
        path, index=False
    )
    assert "'2020-02-30' in row 5 of column 'x' is not a date" in run(
        "fit quantile", path
    )


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_ordered_categories(run, tmp_path, library):
    path, grade = (
        tmp_path / "data.parquet",
        pd.Categorical.from_codes(K // 15, GRADES, True),
    )
    if library == "pandas":
        pd.DataFrame({"x": grade, "y": Y})[::-1].to_parquet(path)
    else:
        x = pl.Series(list(grade), dtype=pl.Enum(GRADES))
        pl.DataFrame({"x": x, "y": Y}).reverse().write_parquet(path)
    record = json.loads(run("test stochastic", path, "--x-range fair best --json"))
    assert record["statistic"] == statistic(K // 15, Y, x_range=(1, 3))
    assert "\ngood " in run("fit quantile", path)


@pytest.mark.parametrize("kind", ["parquet", "csv"])
def test_whole_numbers_keep_every_digit(run, tmp_path, kind):
    path = tmp_path / f"data.{kind}"
    long = pd.array([None, *(2**60 + K[1:])], dtype="Int64")
    WRITERS[kind](pd.DataFrame({"x": long, "y": Y}), path)
    # Text does not say whether they are quantities or identifiers.
    expected = long[1:].astype(str) if kind == "csv" else long[1:]
    assert mono.read_table(path).x[1:].tolist() == expected.tolist()
    flags = f"--x-range {2**60 + 5} inf --json"
    record = json.loads(run("test stochastic", path, flags))
    assert record["statistic"] == statistic(K[5:], Y[5:])
    WRITERS[kind](pd.DataFrame({"x": 20200100 + K, "y": Y}), path)
    assert "\n20200103 " in run("fit quantile", path)
