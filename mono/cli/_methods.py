"""The commands `test` and `fit`: their flags, and the steps from a file to a result."""

import argparse
import json
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mono
from mono.cli._output import as_text, check_plot, save_plot, show_warning
from mono.core._errors import MonoWarning
from mono.reader._options import Options
from mono.reader._table import read

_Flag = dict[str, Any]  # the keywords of `add_argument`
# argparse knows -1 and -.5, but would take -1e3, -9,9 or -inf for a flag.
_NEGATIVE = re.compile(r"-(\.?[0-9]|inf)", re.IGNORECASE)


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _several(metavar: str, text: str, **more: Any) -> _Flag:
    return {"nargs": "+", "action": "extend", "metavar": metavar, "help": text, **more}


def _choice(*choices: str) -> _Flag:
    return {"choices": choices, "help": f"default: {choices[0]}"}


def _bandwidth(text: str) -> _Flag:
    return _several("H", text, type=_number_or_word)


def _range(text: str) -> _Flag:
    return {"nargs": 2, "type": float, "metavar": ("LOW", "HIGH"), "help": text}


_DIRECTIONS = ("increasing", "decreasing")
_TAU = {"type": float, "help": "the quantile (default: 0.5)"}
_RESIDUAL_TEST = {
    "tau": _TAU,
    "bandwidth": _bandwidth("'paper', or h d b (default: unit-free)"),
    "trim": {
        "type": _number_or_word,
        "help": "the share of x to leave out at each end, or 'theory'",
    },
}
_UNOBSERVABLE = {
    "z": {"metavar": "COL", "help": "a proxy or a control variable", "required": True},
    "bandwidth": _bandwidth("one for each x, then z; or 'paper'"),
    "x_star": _several("X", "where m(x, a) = a (default: the medians)", type=float),
    "discrete": _several("COL", "of x (default: those with at most 20 values)"),
    "detrend": {"action": "store_true", "help": "take a trend in x out of y first"},
}
_RESAMPLING: dict[str, _Flag] = {
    "n_resamples": {"type": int, "metavar": "B", "help": "the number of draws"},
    "seed": {"type": int, "help": "default: drawn, and reported"},
    "workers": {"type": int, "metavar": "N", "help": "threads; -1 for every core"},
}
_FILE: dict[str, _Flag] = {
    "sheet": {"metavar": "NAME", "help": "of a workbook"},
    "header": {"type": int, "metavar": "ROW", "help": "the row of names, from 1"},
    "footer": {"type": int, "metavar": "N", "help": "rows to leave out at the bottom"},
    "sep": {
        "type": lambda text: text.replace(r"\t", "\t"),
        "help": r"such as ';' or '\t'",
    },
    "decimal": {"metavar": "MARK", "help": "'.' or ','"},
    "encoding": {"metavar": "NAME", "help": "such as cp1250"},
    "missing": _several("CODE", "codes for a missing value, such as -99"),
}


@dataclass(frozen=True)
class _Method:
    """A library function, with a flag for each of its main options."""

    function: Callable[..., Any]
    question: str
    flags: Mapping[str, _Flag]


_METHODS = {
    "test": {
        "stochastic": _Method(
            mono.stochastic_monotonicity_test,
            "does the whole distribution of y move one way with x?",
            {
                "by": _several("COL", "test within the groups of these columns"),
                "direction": {**_choice(*_DIRECTIONS), "nargs": "+"},
                "method": _choice("permutation", "bootstrap", "refined", "gumbel"),
                "null": _choice("monotone", "independence"),
                "bandwidth": _bandwidth(
                    "in the units of x (default: several, on ranks)"
                ),
                "x_range": _range("test only here"),
                "y_range": _range("test only these values of y"),
                **_RESAMPLING,
            },
        ),
        "location-scale": _Method(
            mono.location_scale_test,
            "does x only shift and stretch the distribution of y?",
            {
                "model": _choice("location-scale", "location"),
                "statistic": _choice("cvm", "ks"),
                **_RESIDUAL_TEST,
                **_RESAMPLING,
            },
        ),
        "quantile": _Method(
            mono.quantile_monotonicity_test,
            "does one quantile of y move one way with x?",
            {
                "direction": _choice(*_DIRECTIONS),
                "statistic": _choice("ks", "cvm"),
                **_RESIDUAL_TEST,
                **_RESAMPLING,
            },
        ),
        "unobservable": _Method(
            mono.unobservable_monotonicity_test,
            "is y monotone in one unobservable?",
            {**_UNOBSERVABLE, "method": _choice("bootstrap", "normal"), **_RESAMPLING},
        ),
    },
    "fit": {
        "quantile": _Method(
            mono.quantile_curve,
            "what is a quantile of y at each x?",
            {
                "tau": _TAU,
                "method": _choice("local-linear", "noncrossing"),
                "bandwidth": _bandwidth(
                    "in the units of x; noncrossing: 'paper', or h d b"
                ),
            },
        ),
        "structural": _Method(
            mono.structural_function,
            "what would y be at another x, with the unobservable held fixed?",
            {**_UNOBSERVABLE, "weight": _choice("beta", "uniform")},
        ),
        "transformation": _Method(
            mono.transformation_model,
            "on what scale is y linear in x?",
            {
                "method": _choice("rank", "horowitz", "average", "pooled"),
                "bandwidth": _bandwidth("for y, then the index; not for rank"),
                "y0": {
                    "type": float,
                    "help": "where the scale is 0 (default: the median)",
                },
                "y_range": _range("estimate the scale only here"),
                "coef": _several("B", "known coefficients, one for each x", type=float),
                **_RESAMPLING,
            },
        ),
    },
}


def add_commands(commands: Any) -> None:
    """Add `test` and `fit` to argparse's subparsers."""
    for verb, text in (("test", "test a hypothesis"), ("fit", "estimate a model")):
        parser = commands.add_parser(verb, help=f"{text} on the data in a file")
        methods = parser.add_subparsers(required=True, metavar="METHOD")
        for name, method in _METHODS[verb].items():
            # A flag that is not given is not passed, so the library's default holds.
            command = methods.add_parser(
                name,
                help=method.question,
                description=f"mono.{method.function.__name__}: {method.question}",
                argument_default=argparse.SUPPRESS,
                allow_abbrev=False,
            )
            _add_flags(command, method)


def _add_flags(command: argparse.ArgumentParser, method: _Method) -> None:
    command.set_defaults(command=_run, chosen=method, json=False, plot=None)
    command._negative_number_matcher = _NEGATIVE
    command.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, TSV, xlsx, Stata or Parquet"
    )
    groups: dict[str, Mapping[str, _Flag]] = {
        "the method": {
            "x": _several("COL", "the covariate, or several", required=True),
            "y": {"metavar": "COL", "help": "the outcome", "required": True},
            **method.flags,
        },
        "the output": {
            "json": {"action": "store_true", "help": "print the result as JSON"},
            "plot": {"type": Path, "metavar": "FILE", "help": "save a PNG, PDF or SVG"},
        },
        "the file, where its content does not settle them": _FILE,
    }
    for title, flags in groups.items():
        group = command.add_argument_group(title)
        for name, keywords in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", **keywords)


def _run(options: argparse.Namespace) -> None:
    if options.plot:
        check_plot(options.plot, options.file)
    given = vars(options)
    numeric = [*options.x, *(given[role] for role in ("y", "z") if role in given)]
    settled = Options(**{name: given[name] for name in _FILE if name in given})
    arguments = {
        "rng" if name == "seed" else name: _unwrapped(given[name])
        for name in ("x", "y", *options.chosen.flags)
        if name in given
    }
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        warnings.simplefilter("default", MonoWarning)
        data = read(options.file, settled, [*numeric, *given.get("by", [])], numeric)
        with warnings.catch_warnings(action="ignore", category=MonoWarning):
            # These warnings are in the result's notes.
            result = options.chosen.function(**arguments, data=data, nan_policy="omit")
        if options.json:
            print(json.dumps(result.to_dict(), indent=2))
        else:
            print(as_text(result, plotted=bool(options.plot)))
        if options.plot:
            save_plot(result, options.plot)


def _unwrapped(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value
