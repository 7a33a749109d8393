"""The commands `test` and `fit`: the steps from a file to a result."""

import argparse
import json
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mono.cli._flags import FILE, OUTPUT, VARIABLES, Flag
from mono.cli._methods import METHODS, Method
from mono.cli._output import as_text, check_plot, save_plot, show_warning
from mono.core._errors import MonoWarning
from mono.reader._options import ColumnKind, FileOptions
from mono.reader._table import read

# argparse knows -1 and -.5, but would take -1e3, -9,9 or -inf for a flag.
_NEGATIVE = re.compile(r"-(\.?[0-9]|inf)", re.IGNORECASE)


def add_data_commands(commands: Any) -> None:
    """Add `test` and `fit` to argparse's subparsers."""
    verbs = {
        verb: commands.add_parser(
            verb, help=f"{text} on the data in a file"
        ).add_subparsers(required=True, metavar="METHOD")
        for verb, text in (("test", "test a hypothesis"), ("fit", "estimate a model"))
    }
    for method in METHODS:
        if method.command:
            verb, name = method.command.split()
            # A flag that is not given is not passed, so the library's default holds.
            command = verbs[verb].add_parser(
                name,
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
        "file", type=Path, metavar="FILE", help="CSV, TSV, xlsx, Stata or Parquet"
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


def _run(options: argparse.Namespace) -> None:
    if options.plot:
        check_plot(options.plot, options.file)
    given, flags = vars(options), {**VARIABLES, **options.chosen.flags}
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
    """What each column must hold. If any of its roles needs numbers, it is numbers."""
    kinds: dict[str, ColumnKind] = {}
    for name, flag in flags.items():
        if flag.holding and name in given:
            for column in given[name] if "nargs" in flag.keywords else [given[name]]:
                if column not in kinds or flag.holding == "numbers":
                    kinds[column] = flag.holding
    return kinds


def _unwrapped(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value
