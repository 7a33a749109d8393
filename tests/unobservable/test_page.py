"""The manual shows the stored calibration, and that keeps the default's promise."""

from pathlib import Path

import pytest
from tabulate import tabulate

from mono.replication import load

ROOT = Path(__file__).parents[2]
STUDIES = [
    "calibration-unobservable",
    "hsw-twins",
    "hsw-default-full",
    "hsw-default-large",
]


def stored(name):
    return load(name, ROOT / "notebooks" / "results").table()


def markdown(name):
    table = stored(name)
    table["text"] = [
        f"{r.ours:.2f}" if r.measure == "warned" else f"{r.ours:.3f} ({r.se:.3f})"
        for r in table.itertuples()
    ]
    labels = [label for label in ("design", "procedure", "n") if label in table]
    headers = [label if label == "n" else label.capitalize() for label in labels]
    rows = [
        dict(zip(headers, key, strict=True))
        | dict(zip(cells.measure.str.capitalize(), cells.text, strict=True))
        for key, cells in table.groupby(labels, sort=False)
    ]
    return tabulate(rows, "keys", "github", floatfmt=".2f")


@pytest.mark.parametrize("name", STUDIES)
def test_the_page_has_each_table(name):
    page = (ROOT / "docs" / "unobservables.md").read_text(encoding="utf-8")
    assert markdown(name) in page, f"paste this into the page:\n{markdown(name)}"


@pytest.mark.parametrize("name", STUDIES)
def test_no_size_of_the_default_is_above_eight_percent(name):
    sizes = stored(name).query("measure in ('size', 'twin')")
    if "procedure" in sizes:
        sizes = sizes.query("procedure == 'default'")
    assert sizes.ours.max() <= 0.08
    assert sizes.se.max() <= 0.012
