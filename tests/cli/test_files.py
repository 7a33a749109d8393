"""From an awkward file to the right verdict, or to a message in terms of flags."""

import io
import json
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from mono.cli._main import main
from tests.reader.tables import CSV, SURVEY, text

XY = "--x income --y food"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(content, line=f"data.csv {XY}", method="stochastic"):
        (tmp_path / "data.csv").write_text(content, encoding="utf-8")
        common = [] if "--seed" in line else ["--seed", "1"]
        status = main(
            ["test", method, *line.split(), *common, "--n-resamples=99", "--json"]
        )
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return run


def test_a_month_does_not_turn_thousands_into_decimals(run):
    income = np.random.default_rng(0).integers(500, 3000, 60)
    rows = [f"{k % 12 + 1:02}.2015;{x:,};{x // 5}\n" for k, x in enumerate(income)]
    content = "month;income;food\n" + "".join(rows).replace(",", ".")
    assert run(content).endswith("Pass --decimal . or --decimal ,.\n")
    assert run(content, f"data.csv {XY} --decimal ,")["pvalue"] == 1
    assert "is a month" in run(content, "data.csv --x month --y food")


@pytest.mark.parametrize(
    "codes", [("1.1", "1.10"), ("7", "07"), ("1000", "1e3"), ("1", "1.0")]
)
@pytest.mark.parametrize("method", ["stochastic", "monotonicity"])
def test_groups_are_told_apart_as_they_are_written(run, codes, method):
    """Food rises within each group, and falls from one to the other."""
    group = np.arange(60) % 2
    income = SURVEY.income / 1000 + 9 * group
    frame = pd.DataFrame({"income": income, "food": income - 20 * group}).round(5)
    coded, lettered = (
        run(
            text(frame.assign(g=np.take(labels, group))),
            f"data.csv {XY} --by g",
            method,
        )
        for labels in (codes, ("a", "b"))
    )
    assert coded["statistic"] == lettered["statistic"]
    assert coded["pvalue"] > 0.5


def test_clusters_are_told_apart_as_they_are_written(run):
    codes = [f"{k // 2}.1{'0' * (k % 2)}" for k in range(30)] * 2
    coded, lettered = (
        run(text(SURVEY.assign(g=g)), f"data.csv {XY} --cluster g", "monotonicity")
        for g in (codes, [f"c{code}" for code in codes])
    )
    assert coded["statistic"] == lettered["statistic"]


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%dT%H:%M:%SZ", "%y%j"])
def test_dates_and_padded_numbers_serve_as_x(run, form):
    days = pd.date_range("2005-01-01", periods=60).strftime(form)
    counted = run(text(SURVEY.assign(income=range(60))))
    assert run(text(SURVEY.assign(income=days)))["statistic"] == counted["statistic"]


def test_words_are_called_words_and_dates_dates(run):
    assert "the column holds words" in run(CSV, "data.csv --x region --y food")
    days = pd.date_range("2020-01-01", periods=60).strftime("%d/%m/%Y")
    assert "Dates are read if" in run(text(SURVEY.assign(income=days)))


def test_the_file_may_follow_the_flags_or_be_piped(run, monkeypatch):
    expected = run(CSV)
    assert run(CSV, "--y food --x income data.csv") == expected
    for line in (f"- {XY}", "--y food --x income -"):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CSV.encode())))
        assert run("", line) == expected
    assert "cannot read other.csv" in run(CSV, "--y food --x income other.csv")


@pytest.mark.parametrize("flags", ["--seed -1", "--header 0", "--workers 0"])
def test_a_wrong_value_is_blamed_on_its_flag(run, flags):
    assert run(CSV, f"data.csv {XY} {flags}").startswith(
        f"mono: error: {flags.split()[0]}"
    )


_INTERRUPT_AN_IMPORT = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        signal.raise_signal({})
sys.addaudithook(interrupt)
sys.argv[1:] = ["test"]
runpy.run_module("mono", run_name="__main__")
"""


def test_ctrl_c_while_the_libraries_load():
    job = [sys.executable, "-c", _INTERRUPT_AN_IMPORT.format(int(signal.SIGINT))]
    done = subprocess.run(job, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "mono: interrupted.\n")
