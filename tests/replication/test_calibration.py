"""The manual's calibration page shows the stored results, and they keep its promise."""

from pathlib import Path

import pytest
from tabulate import tabulate

from mono.replication import load, study_names

ROOT = Path(__file__).parents[2]
STUDIES = [name for name in study_names() if name.startswith("calibration-")]
STUDIES.remove("calibration-unobservable")  # it has a page of its own


def stored(name):
    return load(name, ROOT / "notebooks" / "results").table()


def markdown(name):
    table = stored(name)
    table["text"] = [f"{row.ours:.3f} ({row.se:.3f})" for row in table.itertuples()]
    rows = [
        {"Design": design, "n": n}
        | dict(zip(cells.measure.str.capitalize(), cells.text, strict=True))
        for (design, n), cells in table.groupby(["design", "n"], sort=False)
    ]
    return tabulate(rows, "keys", "github")


@pytest.mark.parametrize("name", STUDIES)
def test_the_page_has_each_table(name):
    page = (ROOT / "docs" / "calibration.md").read_text(encoding="utf-8")
    assert markdown(name) in page, f"paste this into the page:\n{markdown(name)}"


@pytest.mark.parametrize("name", STUDIES)
def test_no_size_without_a_warning_is_clearly_above_eight_percent(name):
    unwarned = stored(name).query("measure == 'unwarned'")
    assert (unwarned.ours - 2 * unwarned.se).max() <= 0.08
