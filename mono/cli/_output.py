"""What `test` and `fit` print and save."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tabulate import tabulate

import mono
from mono.core._errors import InputError
from mono.core._results import TestResult, distinct_digits


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """One line on standard error, in place of `warnings.showwarning`."""
    print(f"mono: warning: {in_flags(str(message))}", file=sys.stderr)


def in_flags(message: str, options: Sequence[str] = ()) -> str:
    """Keep the flag where a message has both spellings; name the option that it blames."""
    message = re.sub(r"\b(\w+)=\S* \((--\1[^)]*)\)", r"\2", message)
    blamed = re.match(r"(\w+) must ", message)
    if blamed is None or blamed[1] not in options:
        return message
    flag = blamed[1].replace("_", "-")
    return f"--{message}" if flag == blamed[1] else f"--{flag}: {message}"


def as_text(result: Any, plotted: bool) -> str:
    """The summary, with the numbers of a fitted curve or the seed of the draws."""
    record = result.to_dict()
    parts, settings = [str(result)], record["settings"]
    if isinstance(result, mono.QuantileCurve):
        rows = [[*x, y] for x, y in zip(record["x"], record["fitted"], strict=True)]
        parts.append(_table(rows, [*settings["x"], "fitted"]))
    if isinstance(result, mono.StructuralFunction):
        names = [settings["x"][0], *(f"A = {_text(a)}" for a in record["a"])]
        parts.append(_table([*zip(record["x"], *record["m"], strict=True)], names))
    # A fit makes its draws only for the bands of its figure.
    drawn = plotted or isinstance(result, TestResult)
    if drawn and settings.get("seed") is not None:
        parts.append(f"To repeat these draws, pass --seed {settings['seed']}.")
    return "\n\n".join(parts)


def _table(rows: Sequence[Sequence[Any]], names: list[str]) -> str:
    """Six digits, or all those before the point. Dates and labels stay as they are."""
    formats, texts = [], []
    for j, column in enumerate(zip(*rows, strict=True)):
        largest = max((abs(v) for v in column if isinstance(v, float)), default=0.0)
        whole = len(f"{largest:.0f}") if largest < 1e16 else 0
        formats.append(f".{max(whole, 6)}g")
        if isinstance(column[0], str):
            texts.append(j)
    return tabulate(rows, names, floatfmt=formats, disable_numparse=texts)


def _text(value: Any) -> str:
    return distinct_digits(value)[0] if isinstance(value, float) else str(value)


def check_plot(path: Path, source: Path) -> None:
    """Fail before the work, not after it."""
    if path.exists() and source.exists() and path.samefile(source):
        raise InputError(f"--plot would overwrite the data in {source}.")
    if path.suffix.lower() not in {".png", ".pdf", ".svg"}:
        raise InputError(f"--plot must end in .png, .pdf or .svg; got {path}.")
    if not path.parent.is_dir():
        raise InputError(f"--plot: there is no folder {path.parent}.")


def save_plot(result: Any, path: Path) -> None:
    """Write the result's figure."""
    import matplotlib

    matplotlib.use("agg")  # needs no display
    result.plot().figure.savefig(path, dpi=200)
