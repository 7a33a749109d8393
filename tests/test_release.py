"""The checks of a release can fail. `make check-wheel` runs them on the real one."""

import os
import sys
import zipfile
from pathlib import Path

import pytest

from scripts import check_installed, check_release

SOUND = {
    "mono/__init__.py": "",
    "mono_cy/_rank_criterion.so": "../mono_cy/_rank_criterion.pyx",
    "mono-1.dist-info/RECORD": "",
}


@pytest.mark.parametrize(
    ("added", "problem"),
    [
        ({}, None),
        ({"mono/core/__pycache__/a.pyc": ""}, "does not belong in the wheel"),
        ({"mono/tests/test_a.py": ""}, "does not belong in the wheel"),
        ({"conftest.py": ""}, "does not belong in the wheel"),
        ({"mono_cy/_a.so": "\0/builder/a.c\0"}, "holds the path /builder/"),
    ],
)
def test_what_a_wheel_may_hold(tmp_path, added, problem):
    with zipfile.ZipFile(tmp_path / "a.whl", "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, content in (SOUND | added).items():
            wheel.writestr(name, content)
    found = check_release.wheel_problems(wheel.filename, [Path("/builder"), Path("/")])
    assert list(found) == [f"{name} {problem}" for name in added]


@pytest.mark.parametrize("count", [0, 2])
def test_there_must_be_exactly_one_wheel(tmp_path, count):
    for number in range(count):
        (tmp_path / f"mono-{number}.whl").touch()
    with pytest.raises(SystemExit, match=f"holds {count} wheels"):
        check_release.source("wheel", tmp_path)


def test_the_new_environment_cannot_reach_the_checkout(monkeypatch):
    root = check_release.ROOT
    monkeypatch.setenv("PATH", f"{root / '.venv' / 'bin'}{os.pathsep}/usr/bin")
    monkeypatch.setenv("PYTHONPATH", str(root))
    environment = check_release.bare_environment()
    assert environment["PATH"] == "/usr/bin"
    assert "PYTHONPATH" not in environment


def test_a_package_from_outside_the_environment_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    with pytest.raises(SystemExit, match="is not part of the environment"):
        check_installed.check_location()


@pytest.mark.parametrize(
    ("readme", "message"),
    [(">>> 6 * 7\n43\n", "1 examples, 1 failed"), ("Only prose.", "0 examples")],
)
def test_a_wrong_or_missing_example_fails(readme, message):
    with pytest.raises(SystemExit, match=message):
        check_installed.check_examples(readme)


def test_a_study_that_does_not_run_fails(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(check_installed, "STUDIES", ["missing"])
    with pytest.raises(SystemExit, match="there is no study 'missing'"):
        check_installed.check_reproduce()
