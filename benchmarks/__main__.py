"""Measure, and write docs/performance.md."""

import argparse
import json
import sys
import warnings
from pathlib import Path
from string import Template

from tabulate import tabulate
from threadpoolctl import threadpool_limits

import mono
from benchmarks import (
    general,
    kernels,
    quantile,
    reader,
    rivals,
    scaling,
    start,
    stochastic,
    studies,
    transformation,
    unobservable,
    workers,
)
from benchmarks.tables import Row
from benchmarks.timing import hardware

ROOT = Path(__file__).parents[1]
SAVED, DOCS = ROOT / "build" / "benchmarks", ROOT / "docs"
TEMPLATE = Path(__file__).with_name("page.md")
RATIOS = {
    "stochastic": stochastic.measure,
    "quantile": quantile.measure,
    "unobservable": unobservable.measure,
    "transformation": transformation.measure,
}
PARTS = RATIOS | {
    "general": general.measure,
    "reader": reader.measure,
    "start": start.measure,
    "accuracy": transformation.accuracy,
    "workers": workers.measure,
    "scaling": scaling.measure,
    "kernels": kernels.measure,
    "studies": studies.measure,
}


def main() -> None:
    """Measure the parts that are named. The others come from this checkout's last run."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"no part is called {min(unknown)}; they are {', '.join(PARTS)}")
    warnings.simplefilter("ignore", mono.MonoWarning)
    SAVED.mkdir(parents=True, exist_ok=True)
    for name in names:
        with threadpool_limits(1):
            rows = PARTS[name]()
        (SAVED / f"{name}.json").write_text(json.dumps(rows))
        print(table(scaling.largest(rows) if name == "scaling" else rows), flush=True)
    paths = {name: SAVED / f"{name}.json" for name in PARTS}
    if missing := [name for name, path in paths.items() if not path.exists()]:
        print(f"The page still needs {', '.join(missing)}.", file=sys.stderr)
    else:
        write({name: json.loads(path.read_text()) for name, path in paths.items()})


def write(measured: dict[str, list[Row]]) -> None:
    """Fill the page's template, and draw its figure."""
    scaling.plot(measured["scaling"], DOCS / "figures" / "scaling.png")
    fields = {name: table(rows) for name, rows in measured.items()}
    fields["scaling"] = table(scaling.largest(measured["scaling"]))
    fields["waits"] = table(scaling.waits(measured["scaling"]))
    fields["ratios"] = table([row for name in RATIOS for row in measured[name]])
    for package in ("quantreg", "rms"):
        fields[package] = rivals.r_version(package) or "(not installed)"
    template = Template(TEMPLATE.read_text(encoding="utf-8"))
    page = template.substitute(fields, hardware=hardware())
    (DOCS / "performance.md").write_text(page, encoding="utf-8")


def table(rows: list[Row]) -> str:
    """A Markdown table."""
    return tabulate(rows, "keys", "github", disable_numparse=True)


if __name__ == "__main__":
    main()
