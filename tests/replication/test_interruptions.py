"""Runs that are killed, stopped, or cannot write. The signals and limits are real."""

import errno
import os
import signal
import threading
from functools import partial

import numpy as np
import psutil
import pytest

from mono.cli._main import main
from mono.replication import ResultFileError, _files, _runner
from mono.replication._registry import all_studies
from tests.parallel.processes import (
    KillAtLine,
    limit_file_size,
    save_at_every_step,
    save_only_at_the_end,
)
from tests.replication.held_study import SIZE, held_study, saved, until

ALONE = ("--workers", "1")
RESUME = "mono: interrupted; run the same command to resume.\n"


@pytest.fixture
def old(run_here, tmp_path):
    """An earlier result, in the file that the run will replace."""
    return run_here(held_study(title="An earlier study"), tmp_path)


@pytest.fixture
def resumes(run_here, whole, gate, tmp_path):
    """Check that a run computes only what is not saved, and leaves the usual file."""

    def check():
        lacking, before = 2 * SIZE - sum(saved(tmp_path)), len(gate.visits())
        gate.open()
        assert run_here(held_study(gate), tmp_path) == whole
        assert len(gate.visits()) - before == lacking
        assert os.listdir(tmp_path) == ["held.json"]

    return check


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_killed_at_random_lines_and_at_each_line_of_the_last_write(
    children, old, whole, resumes, tmp_path
):
    def run(line):
        prepare = [save_at_every_step, KillAtLine(line)]
        return children.reproduce(
            held_study(), tmp_path, *ALONE, prepare=prepare
        ).finish()

    lines = [name for name in run(None)[1].splitlines() if not name.startswith("mono:")]
    last_write = "".join("w" if name == "_replace" else "." for name in lines).rindex(
        ".w"
    )
    moments = np.random.default_rng(0).choice(last_write, 25, replace=False).tolist()
    result, seen, torn = tmp_path / "held.json", set(), 0
    for moment in [*moments, *range(last_write, len(lines))]:
        result.write_bytes(old)
        assert run(moment)[0] == -signal.SIGKILL
        seen.add(result.read_bytes())
        torn += any(tmp_path.glob("*.partial"))
        resumes()
    assert seen == {old, whole}
    assert torn > 0


def test_killed_from_outside_again_and_again(children, run_here, tmp_path):
    study, size = all_studies()["llw-table-1"], 4
    expected = run_here(study, tmp_path / "whole", replications=size)
    checkpoint = tmp_path / f"llw-table-1.seed12345.r{size}.checkpoint.json"
    options = (*ALONE, "--replications", str(size))

    def done():
        record = _files.read(checkpoint, "checkpoint") if checkpoint.exists() else {}
        return sum(map(len, record.get("outcomes", {}).values()))

    for goal in np.sort(np.random.default_rng(1).choice(100, 6, replace=False)):
        child = children.reproduce(
            study, tmp_path, *options, prepare=[save_at_every_step]
        )
        until(lambda child=child, goal=goal: not child.is_alive() or done() > goal)
        child.kill()
        assert child.finish()[0] in (0, -signal.SIGKILL)
    assert run_here(study, tmp_path, replications=size) == expected
    assert not any(tmp_path.glob("*.partial"))


@pytest.fixture(params=["held.checkpoint.json", "held.json"])
def too_large(request, whole, tmp_path_factory):
    """A file of the run, and a random limit on size that it is the first to pass."""
    run, sizes = (
        _runner.Run(held_study(), None, 12345, tmp_path_factory.mktemp("s")),
        [],
    )
    for rows in (0, SIZE):
        run._save({key: [[-0.12345678901234567]] * rows for key in run.plan})
        sizes.append(run.checkpoint.stat().st_size)
    empty, full = sizes
    low, high = (full, len(whole)) if request.param == "held.json" else (empty, full)
    return request.param, int((low + high) / 2 + np.random.default_rng(2).integers(20))


def test_killed_between_two_bytes_of_a_file(
    children, too_large, old, resumes, tmp_path
):
    name, size = too_large
    prepare = [save_at_every_step, partial(limit_file_size, size, kill=True)]
    child = children.reproduce(held_study(), tmp_path, *ALONE, prepare=prepare)
    assert child.finish()[0] == -signal.SIGKILL
    assert [path.stat().st_size for path in tmp_path.glob(f"{name}.*.partial")] == [
        size
    ]
    assert (tmp_path / "held.json").read_bytes() == old
    resumes()


def test_a_write_that_the_system_refuses(children, too_large, old, resumes, tmp_path):
    name, size = too_large
    prepare = [save_at_every_step, partial(limit_file_size, size)]
    child = children.reproduce(held_study(), tmp_path, *ALONE, prepare=prepare)
    message = f"mono: error: could not write {tmp_path / name}: File too large.\n"
    assert child.finish() == (1, message)
    assert sorted(os.listdir(tmp_path)) == ["held.checkpoint.json", "held.json"]
    assert (tmp_path / "held.json").read_bytes() == old
    assert sum(saved(tmp_path)) > 0
    resumes()


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_leaves_the_old_file(step, old, tmp_path, monkeypatch):
    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, step, full_disk)
    with pytest.raises(OSError, match=r"write .*held\.json: No space") as caught:
        _files.write(tmp_path / "held.json", "result", {})
    assert caught.value.errno == errno.ENOSPC
    assert (tmp_path / "held.json").read_bytes() == old
    assert os.listdir(tmp_path) == ["held.json"]


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
class TestStopping:
    def stopped(self, children, gate, folder, stop, *prepare):
        gate.shut()
        # A shell starts background jobs with Ctrl-C ignored.
        ctrl_c = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
        prepare = [ctrl_c, save_only_at_the_end, *prepare]
        child = children.reproduce(held_study(gate), folder, *ALONE, prepare=prepare)
        os.kill(gate.wait_for_holder(), stop)
        return child.finish()

    def test_it_saves_the_checkpoint(
        self, children, gate, resumes, tmp_path, stop, status
    ):
        assert self.stopped(children, gate, tmp_path, stop) == (status, RESUME)
        assert saved(tmp_path) == [SIZE, 0]
        resumes()

    def test_a_failed_save_does_not_hide_it(
        self, children, gate, resumes, tmp_path, stop, status
    ):
        limit = partial(limit_file_size, 400)
        assert self.stopped(children, gate, tmp_path, stop, limit) == (
            status,
            f"{RESUME}mono: the latest work is not saved: could not write "
            f"{tmp_path / 'held.checkpoint.json'}: File too large.\n",
        )
        assert saved(tmp_path) == [0, 0]
        resumes()


@pytest.mark.parametrize("victim", ["command", "worker"])
def test_no_process_outlives_a_kill(children, gate, resumes, tmp_path, victim):
    gate.shut()
    child = children.reproduce(held_study(gate), tmp_path, "--workers", "2")
    holder = gate.wait_for_holder()
    workers = [
        process
        for process in psutil.Process(child.pid).children()
        if "LokyProcess" in " ".join(process.cmdline())
    ]
    try:
        assert len(workers) == 2
        assert psutil.Process(holder).environ()["OPENBLAS_NUM_THREADS"] == "1"
        os.kill(child.pid if victim == "command" else holder, signal.SIGKILL)
        until(lambda: all(map(has_ended, workers)))
    finally:
        for worker in workers:
            if not has_ended(worker):
                worker.kill()
    status, message = child.finish()
    if victim == "worker":
        assert status == 1
        assert message.startswith("mono: error: a worker process died")
        assert "Traceback" not in message
    resumes()


def test_sigterm_is_left_as_the_program_had_it(run_here, whole, tmp_path):
    def handler(*_):
        pass

    before = signal.getsignal(signal.SIGTERM)
    try:
        for setting in (signal.SIG_DFL, handler):
            signal.signal(signal.SIGTERM, setting)
            with _runner.exit_on_sigterm():
                assert (signal.getsignal(signal.SIGTERM) is handler) == (
                    setting is handler
                )
            assert signal.getsignal(signal.SIGTERM) is setting
    finally:
        signal.signal(signal.SIGTERM, before)
    thread = threading.Thread(target=run_here, args=(held_study(), tmp_path))
    thread.start()
    thread.join()
    assert (tmp_path / "held.json").read_bytes() == whole


def test_only_the_runs_own_partial_files_are_removed(run_here, tmp_path):
    others = {"held.seed1.json.7.partial", "other.json.7.partial"}
    for name in ("held.json.7.partial", "held.checkpoint.json.7.partial", *others):
        (tmp_path / name).write_text("{")
    run_here(held_study(), tmp_path)
    assert set(os.listdir(tmp_path)) == {"held.json", *others}


def test_a_write_survives_another_run_tidying_up(tmp_path, monkeypatch):
    path, tidied = tmp_path / "held.json", []

    def tidy_once(descriptor):
        if not tidied:
            tidied.extend(tmp_path.glob("*.partial"))
            _files.remove_partials(path)

    monkeypatch.setattr(os, "fsync", tidy_once)
    _files.write(path, "result", {"seed": 3})
    assert len(tidied) == 1
    assert _files.read(path, "result")["seed"] == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "other settings (the seed)"),
        ({"study": "another"}, "other settings (the study)"),
        ({"plan": {"uniform(low=0)": SIZE}}, "other settings (the experiments or"),
        ({"format": 2}, "has format 2, and this mono reads up to format 1. Upgrade"),
        ({"kind": "result"}, "is not a checkpoint file"),
    ],
)
def test_a_foreign_checkpoint_is_refused_and_kept(
    run_here, old, tmp_path, capsys, change, message
):
    run = _runner.Run(held_study(), None, 12345, tmp_path)
    content = {**run._identity(), "outcomes": {key: [] for key in run.plan}, **change}
    _files.write(run.checkpoint, "checkpoint", content)
    before = run.checkpoint.read_bytes()
    with pytest.raises(ResultFileError):
        run_here(held_study(), tmp_path)
    capsys.readouterr()
    assert main(["reproduce", "held", "--out", str(tmp_path), *ALONE]) == 1
    error = capsys.readouterr().err
    assert (message in error, error.count("\n")) == (True, 1)
    assert run.checkpoint.read_bytes() == before
    assert (tmp_path / "held.json").read_bytes() == old
