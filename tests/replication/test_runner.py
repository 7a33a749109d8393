import os
import shutil
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest

from mono import MonoWarning
from mono.core._errors import warn
from mono.replication import ResultFileError, _runner, load, reproduce
from mono.replication._study import Experiment
from tests.replication.toy_study import calls

# Files as the first release wrote them. Never regenerate these.
FORMAT_1 = Path(__file__).with_name("format_1")
pytestmark = pytest.mark.usefixtures("toy")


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
