import csv
import io
import json
import os
import shutil
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from mono import MonoWarning
from mono.cli._main import main
from mono.core._errors import warn
from mono.datasets import DataUnavailableError
from mono.parallel import _tasks
from mono.replication import ResultFileError, _runner, load, reproduce, study_names
from mono.replication._comparison import Rejections, Summary
from mono.replication._registry import all_studies
from mono.replication._study import Cell, Experiment, Study

# Files as the first release wrote them. Never regenerate these.
FORMAT_1 = Path(__file__).with_name("format_1")
calls = {"made": 0, "allowed": None}


def uniform(rng, low):
    if calls["made"] == calls["allowed"]:
        raise KeyboardInterrupt
    calls["made"] += 1
    return [rng.uniform(low, 1)]


def toy_study(name="toy", **options):
    first, second = (Experiment(partial(uniform, low=low), 20) for low in (0, -1))
    cells = [
        Cell({"case": "50% & a_b"}, first, Summary(), 0.5, 100),
        Cell({"case": "far"}, second, Summary(), 9.0, 100),
        Cell({"case": "new"}, second, Rejections()),
    ]
    return Study(name, "A toy", cells, **options)


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    calls.update(made=0, allowed=None)
    monkeypatch.setitem(all_studies(), "toy", toy_study())


@pytest.fixture
def one_replication_a_task(monkeypatch):
    monkeypatch.setattr(_tasks, "_TASK_SECONDS", 0)


@pytest.fixture
def cli(tmp_path, capsys):
    def run(command, *arguments):
        workers = ["--workers", "1"] if command == "reproduce" else []
        status = main([command, "--out", str(tmp_path), *workers, *arguments])
        return status, *capsys.readouterr()

    return run


def test_workers_do_not_matter(tmp_path):
    one, two = (
        reproduce("llw-table-1", replications=7, workers=w, folder=tmp_path / str(w))
        for w in (1, 2)
    )
    assert one.path.read_bytes() == two.path.read_bytes()


def test_a_thread_that_finishes_first_leaves_the_settings_of_another():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first(rng):
        first_in.set()
        second_in.wait()
        return [0]

    def second(rng):
        second_in.set()
        first_out.wait()
        warn("unreliable")
        return [1]

    def run(simulate):
        return _runner.replicate("toy", Experiment(partial(simulate), 1), 0, range(1))[
            1
        ]

    with ThreadPoolExecutor(2) as threads:
        before = list(warnings.filters)
        threads.submit(run, first).add_done_callback(lambda _: first_out.set())
        first_in.wait()
        assert threads.submit(run, second).result() == [[1]]
        assert warnings.filters == before


def test_a_replication_that_outlasts_its_caller_leaves_the_users_warnings_alone():
    begun, may_end = threading.Event(), threading.Event()

    def simulate(rng):
        begun.set()
        may_end.wait()
        return [0]

    experiment = Experiment(partial(simulate), 1)
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(1) as thread:
        thread.submit(_runner.replicate, "toy", experiment, 0, range(1))
        begun.wait()
        try:
            with pytest.raises(MonoWarning):
                warn("meant for the user")
            warnings.filterwarnings("ignore", "set meanwhile")
        finally:
            may_end.set()
        thread.shutdown()
        assert warnings.filters[0][1].pattern == "set meanwhile"


@pytest.mark.usefixtures("one_replication_a_task")
def test_an_interrupted_run_resumes_to_the_same_file(tmp_path):
    whole = reproduce("toy", folder=tmp_path / "whole").path.read_bytes()
    calls.update(made=0, allowed=27)
    with pytest.raises(KeyboardInterrupt):
        reproduce("toy", folder=tmp_path / "cut")
    calls.update(made=0, allowed=None)
    assert reproduce("toy", folder=tmp_path / "cut").path.read_bytes() == whole
    assert calls["made"] == 13
    assert os.listdir(tmp_path / "cut") == ["toy.json"]


@pytest.mark.usefixtures("one_replication_a_task")
def test_checkpoints_are_written_along_the_way(tmp_path, monkeypatch):
    sizes, save = [], _runner.Run._save
    monkeypatch.setattr(_runner, "_CHECKPOINT_SECONDS", -1)
    monkeypatch.setattr(
        _runner.Run,
        "_save",
        lambda run, done: (sizes.append(calls["made"]), save(run, done)),
    )
    reproduce("toy", folder=tmp_path)
    assert set(sizes) == set(range(41))


@pytest.mark.parametrize("options", [{"replications": 4}, {"seed": 1}])
def test_a_reduced_run_leaves_the_full_result_alone(tmp_path, options):
    full = reproduce("toy", folder=tmp_path)
    before = full.path.read_bytes()
    other = reproduce("toy", folder=tmp_path, **options)
    assert full.path.read_bytes() == before != other.path.read_bytes()
    same_streams = (other.first_outcomes(low=0) == full.first_outcomes(low=0)).all()
    assert same_streams == ("seed" not in options)


def test_a_failed_write_leaves_the_old_result(tmp_path, monkeypatch):
    before = reproduce("toy", folder=tmp_path).path.read_bytes()

    def full_disk(descriptor):
        if any(tmp_path.glob("toy.json.*")):
            raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        reproduce("toy", folder=tmp_path)
    assert (tmp_path / "toy.json").read_bytes() == before
    assert sorted(os.listdir(tmp_path)) == ["toy.checkpoint.json", "toy.json"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace("differs", "agrees"), "has changed"),
        (lambda text: text[:50], "not JSON"),
        (lambda text: "[]", "not a result file"),
        (lambda text: text.replace('"format": 1', '"format": 99'), "Upgrade mono"),
    ],
)
def test_a_spoiled_result_is_refused(tmp_path, spoil, message):
    path = reproduce("toy", folder=tmp_path).path
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ResultFileError, match=message):
        load("toy", tmp_path)


def test_a_checkpoint_of_other_settings_is_refused_and_kept(tmp_path):
    checkpoint = tmp_path / "toy.seed1.checkpoint.json"
    shutil.copy(FORMAT_1 / "toy.checkpoint.json", checkpoint)
    with pytest.raises(ResultFileError, match="other settings"):
        reproduce("toy", seed=1, folder=tmp_path)
    assert checkpoint.read_bytes() == (FORMAT_1 / "toy.checkpoint.json").read_bytes()


def test_files_of_format_1_still_open(tmp_path):
    shutil.copy(FORMAT_1 / "toy.checkpoint.json", tmp_path)
    resumed, stored = reproduce("toy", folder=tmp_path), load("toy", FORMAT_1)
    assert calls["made"] == 15
    assert stored.verdicts() == {"agrees": 1, "close": 0, "differs": 1}
    assert list(resumed.table()["ours"]) == pytest.approx(list(stored.table()["ours"]))
    assert (resumed.first_outcomes(low=-1) == stored.first_outcomes(low=-1)).all()


class TestCommandLine:
    def test_list(self, cli):
        assert [
            line.split()[0] for line in cli("reproduce", "--list")[1].splitlines()
        ] == (study_names())

    def test_reproduce_prints_what_show_does(self, cli):
        status, out, _ = cli("reproduce", "toy")
        assert status == 0
        assert "Of 2 printed cells, 1 agree, 0 are close and 1 differ." in out
        assert cli("show")[1] == out
        assert "1 agree" in cli("scorecard")[1]

    def test_formats(self, cli, tmp_path):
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
    def test_an_error_is_one_line_before_any_work(self, cli, arguments, message):
        status, out, err = cli(*arguments)
        assert (status, out, err.count("\n"), calls["made"]) == (1, "", 1, 0)
        assert message in err

    @pytest.mark.usefixtures("one_replication_a_task")
    def test_resuming_skips_the_studies_that_had_finished(self, cli, monkeypatch):
        monkeypatch.setitem(all_studies(), "second", toy_study("second"))
        calls["allowed"] = 50
        assert cli("reproduce", "toy", "second")[0] == 130
        calls.update(made=0, allowed=None)
        assert cli("reproduce", "toy", "second")[0] == 0
        assert calls["made"] == 30

    def test_a_study_without_its_data_is_skipped_unless_named(
        self, cli, monkeypatch, tmp_path
    ):
        def fetch():
            raise DataUnavailableError("offline")

        monkeypatch.setitem(all_studies(), "real", toy_study("real", fetch=fetch))
        monkeypatch.setattr("mono.cli._main.study_names", lambda: ["real", "toy"])
        earlier_work = tmp_path / "real.checkpoint.json"
        earlier_work.touch()
        status, _, err = cli("reproduce")
        assert earlier_work.exists()
        assert (status, "skipped real: offline" in err) == (0, True)
        assert cli("reproduce", "real")[0] == 1

    def test_it_runs_as_a_module_outside_the_repository(self, tmp_path):
        command = [sys.executable, "-m", "mono", "reproduce", "llw-critical-values"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert "1.727" in run.stdout
        assert (tmp_path / "mono-results" / "llw-critical-values.json").exists()
