"""The commands `reproduce`, `show` and `scorecard`."""

import csv
import io
import json
import subprocess
import sys

import pytest

from mono.cli._main import main
from mono.datasets import DataUnavailableError
from mono.replication import study_names
from mono.replication._registry import all_studies
from tests.replication.toy_study import calls, toy_study

pytestmark = pytest.mark.usefixtures("toy")


@pytest.fixture
def cli(tmp_path, capsys):
    def run(command, *arguments):
        workers = ["--workers", "1"] if command == "reproduce" else []
        status = main([command, "--out", str(tmp_path), *workers, *arguments])
        return status, *capsys.readouterr()

    return run


def test_list(cli):
    assert [line.split()[0] for line in cli("reproduce", "--list")[1].splitlines()] == (
        study_names()
    )


def test_reproduce_prints_what_show_does(cli):
    status, out, _ = cli("reproduce", "toy")
    assert status == 0
    assert "Of 2 printed cells, 1 agree, 0 are close and 1 differ." in out
    assert cli("show")[1] == out
    assert "1 agree" in cli("scorecard")[1]


def test_formats(cli, tmp_path):
    rows = list(
        csv.DictReader(io.StringIO(cli("reproduce", "toy", "--format", "csv")[1]))
    )
    stored = json.loads((tmp_path / "toy.json").read_text())["cells"]
    assert [float(row["ours"]) for row in rows] == [cell["ours"] for cell in stored]
    assert [row["verdict"] for row in rows] == ["agrees", "differs", ""]
    assert "| 50% & a_b |" in cli("show", "--format", "markdown")[1]
    assert r"50\% \& a\_b &" in cli("show", "--format", "latex")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reproduce", "toy", "llw-table1"], "Did you mean llw-table-1"),
        (["reproduce", "toy", "--replications", "0"], "replications must be"),
        (["reproduce", "toy", "--seed", "-1"], "seed must be"),
        (["reproduce", "toy", "--workers", "0"], "workers must be"),
        (["reproduce", "toy", "--out", __file__], "File exists"),
        (["show", "toy"], "does not exist"),
        (["scorecard"], "holds no full-size result"),
    ],
)
def test_an_error_is_one_line_before_any_work(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n"), calls["made"]) == (1, "", 1, 0)
    assert message in err


@pytest.mark.usefixtures("one_replication_a_task")
def test_resuming_skips_the_studies_that_had_finished(cli, monkeypatch):
    monkeypatch.setitem(all_studies(), "second", toy_study("second"))
    calls["allowed"] = 50
    assert cli("reproduce", "toy", "second")[0] == 130
    calls.update(made=0, allowed=None)
    assert cli("reproduce", "toy", "second")[0] == 0
    assert calls["made"] == 30


def test_a_study_without_its_data_is_skipped_unless_named(cli, monkeypatch, tmp_path):
    def fetch():
        raise DataUnavailableError("offline")

    monkeypatch.setitem(all_studies(), "real", toy_study("real", fetch=fetch))
    monkeypatch.setattr("mono.cli._study_commands.study_names", lambda: ["real", "toy"])
    earlier_work = tmp_path / "real.checkpoint.json"
    earlier_work.touch()
    status, _, err = cli("reproduce")
    assert earlier_work.exists()
    assert (status, "skipped real: offline" in err) == (0, True)
    assert cli("reproduce", "real")[0] == 1


def test_it_runs_as_a_module_outside_the_repository(tmp_path):
    command = [sys.executable, "-m", "mono", "reproduce", "llw-critical-values"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1.727" in run.stdout
    assert (tmp_path / "mono-results" / "llw-critical-values.json").exists()
