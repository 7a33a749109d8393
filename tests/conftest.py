"""Fixtures for runs of a study, which several folders of tests share."""

import pytest

from mono.parallel import _tasks
from mono.replication import reproduce
from mono.replication._registry import all_studies
from tests.replication.held_study import Gate, held_study
from tests.replication.toy_study import calls, toy_study


@pytest.fixture
def children(tmp_path_factory):
    from tests.parallel.processes import Children  # not on every platform

    with Children(tmp_path_factory.mktemp("children")) as children:
        yield children


@pytest.fixture
def gate(tmp_path_factory):
    gate = Gate(tmp_path_factory.mktemp("gate") / "files")
    yield gate
    gate.open()


@pytest.fixture
def run_here(monkeypatch):
    """Reproduce a study from this process, and return its result file's bytes."""

    def run(study, folder, **options):
        monkeypatch.setitem(all_studies(), study.name, study)
        return reproduce(study.name, folder=folder, **options).path.read_bytes()

    return run


@pytest.fixture
def whole(run_here, tmp_path_factory):
    """The result of the held study, run in one process and undisturbed."""
    return run_here(held_study(), tmp_path_factory.mktemp("whole"))


@pytest.fixture
def toy(monkeypatch):
    calls.update(made=0, allowed=None)
    monkeypatch.setitem(all_studies(), "toy", toy_study())


@pytest.fixture
def one_replication_a_task(monkeypatch):
    monkeypatch.setattr(_tasks, "_TASK_SECONDS", 0)
