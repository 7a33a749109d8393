"""The entry point: from arguments to an exit status, with each error in one line."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from mono._version import __version__
from mono.core._errors import InputError

# Only the chosen command's module is loaded, so that `--help` waits for no library.
_COMMANDS = {
    "test": ("_data_commands", "test a hypothesis on the data in a file"),
    "fit": ("_data_commands", "estimate a model on the data in a file"),
    "reproduce": ("_study_commands", "run studies and print the comparison"),
    "show": ("_study_commands", "print stored results without running them"),
    "scorecard": ("_study_commands", "count the stored cells that agree"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that it cannot show
    options = _parse(sys.argv[1:] if arguments is None else arguments)
    try:
        options.command(options)
    except (InputError, OSError, ImportError, *options.errors) as error:
        _report(f"error: {error}", error)
        return 1
    except MemoryError as error:
        _report("error: there is not enough memory. Use fewer rows or columns.", error)
        return 1
    except (KeyboardInterrupt, SystemExit) as stop:  # the runner exits on SIGTERM
        resume = "; run the same command to resume" * options.resumable
        _report(f"interrupted{resume}.", stop)
        return 130 if isinstance(stop, KeyboardInterrupt) else 143
    return 0


def load_command(arguments: Sequence[str]) -> ModuleType | None:
    """The module of the command that the arguments start with, if they do."""
    if arguments and arguments[0] in _COMMANDS:
        return import_module(f"mono.cli.{_COMMANDS[arguments[0]][0]}")
    return None


def _report(message: str, cause: BaseException) -> None:
    for line in (message, *getattr(cause, "__notes__", ())):
        print(f"mono: {line}", file=sys.stderr)


class _UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"mono: error: {message}; see `{self.prog} --help`.\n")


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _parser(arguments)
    try:
        return parser.parse_args(arguments)
    except _UsageError as error:
        # Where FILE comes first, no flag has taken it.
        flag_first = len(arguments) > 2 and arguments[2].startswith("--")
        if flag_first and arguments[0] in ("test", "fit"):
            from mono.cli._data_commands import with_file_first

            if reordered := with_file_first(arguments):
                return _parse(reordered)
        parser.exit(2, str(error))


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="python -m mono", description="Monotonicity in econometrics.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    parser.set_defaults(resumable=False, errors=())
    for name, (_, text) in _COMMANDS.items():
        commands.add_parser(name, help=text)
    if module := load_command(arguments):
        module.add_arguments(arguments[0], commands.choices[arguments[0]])
    return parser
