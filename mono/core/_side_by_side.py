"""Tests' results in one table, whose labels stay text in every output."""

import csv
import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mono.core._errors import InputError
from mono.core._results import TestResult, distinct_digits

if TYPE_CHECKING:
    import pandas as pd

_LATEX = str.maketrans(
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*`"}  # options of \\, and a ligature
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "\\": r"\textbackslash{}"}
)
_LONGEST_UNWRAPPED = 30


def table(results: Mapping[Any, TestResult]) -> "pd.DataFrame":
    """Any tests' results side by side, as in a paper.

    Parameters
    ----------
    results : mapping
        From each column's label to a `TestResult`.

    Returns
    -------
    pandas.DataFrame
        With the rows that some result has. Its ``to_latex``, ``to_markdown`` and
        ``to_csv`` keep labels as text, and need no further package.

    Examples
    --------
    >>> import mono
    >>> up = mono.monotonicity_test(range(60), range(60), rng=1)
    >>> down = mono.stochastic_monotonicity_test(range(30), range(30, 0, -1), rng=1)
    >>> mono.table({"Up": up, "Down": down}).loc[["p-value", "n"]]
              Up   Down
    p-value  1.0  0.001
    n         60     30
    """
    if not isinstance(results, Mapping):
        raise InputError(
            "results must map labels to tests' results, as in {'All': result}; got "
            f"{type(results).__name__}."
        )
    if not results:
        raise InputError("results is empty; give it at least one test's result.")
    columns = [_column(label, result) for label, result in results.items()]
    frame = _classes()["ResultFrame"](columns, dtype=object).T
    return frame.set_axis(np.fromiter(results, object), axis=1).dropna(how="all")


def _column(label: Any, result: TestResult) -> dict[str, Any]:
    if not isinstance(result, TestResult):
        raise InputError(
            f"results[{label!r}] must be a test's result; got {type(result).__name__}."
        )
    record, printed = result.to_dict(), dict(result._summary()[1])
    cells: dict[str, Any] = {
        "Null hypothesis": result.null_hypothesis,
        "Statistic": result.statistic,
        "5% critical value": result.critical_value(0.05),
        "p-value": result.pvalue,
        "n": result.n,
    }
    for name in ("clusters", "strata", "time", "controls"):
        value = result.settings.get(name)
        if isinstance(value, tuple):
            value = (" and " if name == "clusters" else ", ").join(map(_text, value))
        cells[name.capitalize()] = value or np.nan
    for name in ("Falls", "Rises"):
        where = printed.get(name, "").removeprefix("Somewhere ").removesuffix(".")
        cells[name] = where or np.nan
    for change in ("fall", "rise"):
        bound = record.get(f"largest_{change}", np.nan)
        cells[f"Largest {change} (95% bound)"] = np.inf if bound is None else bound
    return cells


@cache
def _classes() -> dict[str, Any]:
    """Made on first use, so that importing this module does not load pandas."""
    import pandas as pd

    bases = {"ResultFrame": pd.DataFrame, "ResultSeries": pd.Series}
    return {name: type(name, (_Outputs, base), {}) for name, base in bases.items()}


class _Outputs:
    """Mixed into pandas' frame and series, so that `.T` and `.loc` keep these methods."""

    _constructor = property(type)
    _constructor_sliced = property(lambda _: _classes()["ResultSeries"])
    _constructor_expanddim = property(lambda _: _classes()["ResultFrame"])

    def to_latex(
        self, buf: Any = None, *, index: bool = True, column_format: str | None = None
    ) -> str | None:
        """A booktabs tabular, returned or written to a path or an open file."""
        frame = _escaped(self, _latex)
        rows = [["", *frame.columns], *frame.itertuples()]
        rows = [[str(cell) for cell in row[not index :]] for row in rows]
        longest = [max(map(len, column)) for column in zip(*rows, strict=True)]
        wrapped = rf"p{{{0.6 / max(len(frame.columns), 3):.2f}\linewidth}}"
        layout = "".join(wrapped if n > _LONGEST_UNWRAPPED else "l" for n in longest)
        head, *body = (" & ".join(row) + r" \\" for row in rows)
        lines = [rf"\begin{{tabular}}{{{column_format or layout}}}", r"\toprule", head]
        text = "\n".join(
            [*lines, r"\midrule", *body, r"\bottomrule", "\\end{tabular}\n"]
        )
        if buf is None:
            return text
        if hasattr(buf, "write"):
            buf.write(text)
        else:
            Path(buf).expanduser().write_text(text, encoding="utf-8")
        return None

    def to_markdown(self, buf: Any = None, **options: Any) -> str | None:
        """As in pandas, with Markdown's signs escaped."""
        frame = _escaped(
            self, lambda text: re.sub(r"[][\\`*_<>|~^$&@]", r"\\\g<0>", text)
        )
        return frame.to_markdown(buf, **{"disable_numparse": True} | options)

    def to_csv(self, path_or_buf: Any = None, **options: Any) -> str | None:
        """As in pandas, with text quoted, and an apostrophe before a formula's start."""
        frame = _mapped(self, _no_formula, _no_formula)
        if options.get("columns") is not None:
            options["columns"] = [_no_formula(label) for label in options["columns"]]
        return frame.to_csv(path_or_buf, **{"quoting": csv.QUOTE_NONNUMERIC} | options)

    def _repr_html_(self) -> str:
        html = _escaped(self, str).to_html(classes="tex2jax_ignore mathjax_ignore")
        # JupyterLab looks for mathematics within a text node, whatever the class.
        return re.sub(r"[$\\]", r"<span>\g<0></span>", html)


def __getattr__(name: str) -> Any:
    """Where pickle finds the classes."""
    if name in ("ResultFrame", "ResultSeries"):
        return _classes()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _mapped(data: Any, label: Callable[[Any], Any], cell: Callable[[Any], Any]) -> Any:
    import pandas as pd

    frame = pd.DataFrame(data).rename(index=label, columns=label)
    for axis in (frame.index, frame.columns):
        axis.names = [None if name is None else label(name) for name in axis.names]
    # DataFrame.map would turn counts into floats.
    cells = np.frompyfunc(cell, 1, 1)(frame.to_numpy(object, na_value=""))
    return pd.DataFrame(cells, frame.index, frame.columns, dtype=object)


def _escaped(data: Any, escape: Callable[[str], str]) -> Any:
    def line(value: Any) -> str:
        return escape(" ".join(str(value).split()))

    return _mapped(data, line, lambda cell: line(_text(cell)))


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return distinct_digits(cell)[0]
    return f"{cell:,}" if isinstance(cell, int) else str(cell)


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", text.translate(_LATEX))


def _no_formula(value: Any) -> Any:
    is_formula = isinstance(value, str) and re.match(r"\s*[=+@-]", value)
    return f"'{value}" if is_formula else value
