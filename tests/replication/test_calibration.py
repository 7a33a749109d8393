"""The manual's calibration page shows the stored results, and they keep its promises."""

from pathlib import Path

import pytest
from tabulate import tabulate

from mono.replication import load

ROOT = Path(__file__).parents[2]
TESTS = ["stochastic", "location-scale", "quantile", "second-look"]
HEADINGS = {"kind": "Kind", "tau": "tau", "design": "Design", "n": "n"}


def stored(name):
    return load(f"calibration-{name}", ROOT / "notebooks" / "results").table()


def markdown(name):
    table = stored(name)
    table["text"] = [f"{row.ours:.3f} ({row.se:.3f})" for row in table.itertuples()]
    labels = [label for label in HEADINGS if label in table]
    rows = [
        dict(zip(map(HEADINGS.get, labels), values, strict=True))
        | dict(zip(cells.measure.str.capitalize(), cells.text, strict=True))
        for values, cells in table.groupby(labels, sort=False)
    ]
    return tabulate(rows, "keys", "github")


@pytest.mark.parametrize("name", ["stochastic", "location-scale", "quantile", "bands"])
def test_the_page_has_each_table(name):
    page = (ROOT / "docs" / "calibration.md").read_text(encoding="utf-8")
    assert markdown(name) in page, f"paste this into the page:\n{markdown(name)}"


@pytest.mark.parametrize("name", TESTS)
def test_no_size_without_a_warning_is_clearly_above_eight_percent(name):
    unwarned = stored(name).query("measure == 'unwarned'")
    assert (unwarned.ours - 2 * unwarned.se).max() <= 0.08


@pytest.mark.parametrize("name", TESTS)
def test_sizes_have_small_standard_errors(name):
    assert stored(name).query("measure != 'power'").se.max() <= 0.012


def test_the_bands_cover():
    coverage = stored("bands").query("measure != 'clusters ignored'").ours
    assert coverage.between(0.92, 0.98).all()
