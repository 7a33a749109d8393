"""Use an installed mono as a new user would. This needs no development tool."""

import contextlib
import doctest
import inspect
import subprocess
import sys
import tempfile
from importlib.metadata import metadata
from pathlib import Path

import mono
import mono.replication
import mono_cy

# A simulation, and an application to bundled data.
STUDIES = ("llw-table-1", "hsw-engel")


def check_location() -> None:
    """A checkout on the path would hide what the package lacks."""
    for package in (mono, mono_cy):
        path = Path(inspect.getfile(package)).resolve()
        if not path.is_relative_to(Path(sys.prefix).resolve()):
            sys.exit(f"{path} is not part of the environment {sys.prefix}.")


def check_examples(readme: str) -> None:
    """Run the examples of a README, and compare what they print."""
    examples = doctest.DocTestParser().get_doctest(readme, {}, "README", None, 0)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    failed, tried = doctest.DocTestRunner(verbose=False, optionflags=flags).run(
        examples
    )
    if failed or not tried:
        sys.exit(f"Of the README's {tried} examples, {failed} failed.")
    print(f"The README's {tried} examples pass.")


def check_data() -> None:
    """Load each bundled data set."""
    for name in mono.datasets.__all__:
        loader = getattr(mono.datasets, name)
        if inspect.isfunction(loader) and not name.startswith("fetch_"):
            print(f"{name} has {len(loader()):,} rows.")


def check_command_line() -> None:
    """Run the README's command on a file."""
    survey = mono.datasets.engel95().rename(columns={"logexp": "income"})
    survey.to_csv("survey.csv", index=False)
    printed = _mono(
        "test monotonicity survey.csv --x income --y food --plot evidence.png"
    )
    if "Rejected" not in printed or b"PNG" not in Path("evidence.png").read_bytes()[:4]:
        sys.exit(f"The test of a file gave no rejection or no figure:\n{printed}")
    print("The command line tests a file and draws the figure.")


def check_reproduce() -> None:
    """Run short studies in two processes, and read their files back."""
    printed = _mono(f"reproduce {' '.join(STUDIES)} --replications 2 --workers 2")
    for study in STUDIES:
        table = mono.replication.load(f"{study}.seed12345.r2", "mono-results").table()
        if study not in printed or table["ours"].isna().any():
            sys.exit(f"{study} is incomplete:\n{printed}")
        print(f"reproduce wrote the {len(table)} cells of {study}.")


def _mono(arguments: str) -> str:
    command = [sys.executable, "-I", "-X", "utf8", "-m", "mono", *arguments.split()]
    run = subprocess.run(command, capture_output=True, encoding="utf-8")
    if run.returncode:
        sys.exit(f"`python -m mono {arguments}` failed:\n{run.stderr}")
    return run.stdout


def main() -> None:
    """Run every check in an empty folder."""
    check_location()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        # The README that was packaged, which uncommitted edits have not reached.
        check_examples(metadata("mono")["Description"])
        check_data()
        check_command_line()
        check_reproduce()


if __name__ == "__main__":
    main()
