"""The commands `test` and `fit`: the steps from a file to a result."""

import argparse
import json
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mono.cli._flags import FILE, OUTPUT, VARIABLES, Flag
from mono.cli._methods import METHODS, Method
from mono.cli._output import as_text, check_plot, in_flags, save_plot, show_warning
from mono.core._errors import InputError, MonoWarning
from mono.reader._options import ColumnKind, FileOptions
from mono.reader._table import read

# argparse knows -1 and -.5, but would take -1e3, -9,9 or -inf for a flag.
_NEGATIVE = re.compile(r"-(\.?[0-9]|inf)", re.IGNORECASE)
_FILE_NAME = re.compile(r".+\.[A-Za-z][A-Za-z0-9]{1,7}")


def add_arguments(verb: str, parser: argparse.ArgumentParser) -> None:
    """Give `test` or `fit` its methods."""
    methods = parser.add_subparsers(required=True, metavar="METHOD")
    for method in METHODS:
        if method.command and method.command.startswith(f"{verb} "):
            # A flag that is not given is not passed, so the library's default holds.
            command = methods.add_parser(
                method.command.split()[1],
                help=method.question,
                description=f"mono.{method.function.__name__}: {method.question}",
                argument_default=argparse.SUPPRESS,
                allow_abbrev=False,
            )
            _add_flags(command, method)


def _add_flags(command: argparse.ArgumentParser, method: Method) -> None:
    command.set_defaults(command=_run, chosen=method, json=False, plot=None)
    command._negative_number_matcher = _NEGATIVE
    command.add_argument(
        "file",
        metavar="FILE",
        help="text, a workbook, Stata, SPSS, SAS, R, Parquet or Feather; - for "
        "standard input",
    )
    groups = {
        "the method": {**VARIABLES, **method.flags},
        "the output": OUTPUT,
        "the file, where its content does not settle them": FILE,
    }
    for title, flags in groups.items():
        group = command.add_argument_group(title)
        for name, flag in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", **flag.keywords)


def with_file_first(arguments: Sequence[str]) -> list[str] | None:
    """Move FILE from behind a flag of several values, which would take it for one more."""
    words = list(arguments)
    last_values = [
        k
        for k in range(3, len(words))
        if not any(word.startswith("--") for word in words[k - 1 : k + 1])
        and (k + 1 == len(words) or words[k + 1].startswith("--"))
    ]
    for could_be in (os.path.isfile, "-".__eq__, os.path.exists, _FILE_NAME.fullmatch):
        for k in reversed(last_values):
            if could_be(words[k]):
                return [*words[:2], words[k], *words[2:k], *words[k + 1 :]]
    return None


def _run(options: argparse.Namespace) -> None:
    flags = {**VARIABLES, **options.chosen.flags}
    try:
        _analyse(options, flags)
    except InputError as error:
        error.args = (in_flags(str(error), [*flags, *FILE]),)
        raise


def _analyse(options: argparse.Namespace, flags: Mapping[str, Flag]) -> None:
    if options.plot:
        check_plot(options.plot, Path(options.file))
    given = vars(options)
    if given.get("seed", 0) < 0:
        raise InputError(f"seed must be a non-negative integer; got {options.seed}.")
    kinds = _named_columns(flags, given)
    settled = FileOptions(**{name: given[name] for name in FILE if name in given})
    arguments = {
        "rng" if name == "seed" else name: _unwrapped(given[name])
        for name in flags
        if name in given and not flags[name].categories_of
    }
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        warnings.simplefilter("default", MonoWarning)
        data = read(options.file, settled, list(kinds), kinds)
        for name, flag in flags.items():
            if (option := flag.categories_of) and name in given:
                named = [c for c in given.get(option, []) if c not in given[name]]
                arguments[option] = named + [
                    data[c].astype("category") for c in given[name]
                ]
        with warnings.catch_warnings(action="ignore", category=MonoWarning):
            # These warnings are in the result's notes.
            result = options.chosen.function(**arguments, data=data, nan_policy="omit")
        if options.json:
            print(json.dumps(result.to_dict(), indent=2))
        else:
            print(as_text(result, plotted=bool(options.plot)))
        if options.plot:
            save_plot(result, options.plot)


def _named_columns(
    flags: Mapping[str, Flag], given: Mapping[str, Any]
) -> dict[str, ColumnKind]:
    """What each column must hold. Of two roles, the one that needs numbers decides."""
    kinds: dict[str, ColumnKind] = {}
    for name, flag in flags.items():
        if flag.holding and name in given:
            for column in given[name] if "nargs" in flag.keywords else [given[name]]:
                held = kinds.get(column)
                if held != "numbers" and (
                    held is None or flag.holding != "labels" or flag.categories_of
                ):
                    kinds[column] = flag.holding
    return kinds


def _unwrapped(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value
