"""The entry point: from arguments to an exit status, with each error in one line."""

import argparse
import io
import sys
from collections.abc import Sequence
from typing import NoReturn

from mono._version import __version__
from mono.cli._data_commands import add_data_commands, with_file_first
from mono.cli._study_commands import add_study_commands
from mono.core._errors import InputError
from mono.replication import ResultFileError
from mono.replication._runner import Terminated


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that it cannot show
    options = _parse(sys.argv[1:] if arguments is None else arguments)
    try:
        options.command(options)
    except (InputError, ResultFileError, OSError, ImportError) as error:
        _report(f"error: {error}", error)
        return 1
    except MemoryError as error:
        _report("error: there is not enough memory. Use fewer rows or columns.", error)
        return 1
    except (KeyboardInterrupt, Terminated) as stop:
        resume = "; run the same command to resume" * options.resumable
        _report(f"interrupted{resume}.", stop)
        return 143 if isinstance(stop, Terminated) else 130
    return 0


def _report(message: str, cause: BaseException) -> None:
    for line in (message, *getattr(cause, "__notes__", ())):
        print(f"mono: {line}", file=sys.stderr)


class _UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"mono: error: {message}; see `{self.prog} --help`.\n")


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    try:
        return parser.parse_args(arguments)
    except _UsageError as error:
        # Where FILE comes first, no flag has taken it.
        flag_first = len(arguments) > 2 and arguments[2].startswith("--")
        if flag_first and (reordered := with_file_first(arguments)):
            return _parse(reordered)
        parser.exit(2, str(error))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="python -m mono", description="Monotonicity in econometrics.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    parser.set_defaults(resumable=False)
    add_data_commands(commands)
    add_study_commands(commands)
    return parser
