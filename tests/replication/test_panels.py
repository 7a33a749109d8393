"""A study in the paper's layout, and against the printed values."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import mono
from mono.replication import panels, plot_against_printed

TABLE = pd.DataFrame(
    [
        ("size", 200, 0.05, 0.06, 0.007, 1.0, "agrees"),
        ("size", 50, 0.05, 0.2, 0.06, 1.5, "agrees"),
        ("power", 200, 0.5, 0.55, 0.014, 2.5, "close"),
        ("power", 50, 0.5, 0.1, 0.014, -20.0, "differs"),
        ("power", 800, np.nan, 0.9, 0.01, np.nan, None),
    ],
    columns=["measure", "n", "printed", "ours", "se", "z", "verdict"],
)


def test_cells_keep_their_order_and_show_their_verdicts():
    shown = panels(TABLE, "measure", "n", decimals=2)
    assert (shown.index.tolist(), shown.columns.tolist()) == (
        ["size", "power"],
        [200, 50, 800],
    )
    assert shown.to_numpy().tolist() == [
        ["0.06 (0.05)", "0.20 (0.05)?", ""],
        ["0.55 (0.50)*", "0.10 (0.50)**", "0.90"],
    ]


def test_a_study_without_printed_values_shows_ours():
    ours = TABLE[["measure", "n", "ours", "se"]].assign(test="a")
    assert panels(ours, ["test", "measure"], "n").loc[("a", "size"), 50] == "0.200"
    with pytest.raises(mono.InputError, match="no printed values"):
        plot_against_printed(ours)


@pytest.mark.parametrize(
    ("columns", "message"), [("h", "no column 'h'"), ("printed", "several cells")]
)
def test_labels_must_single_a_cell_out(columns, message):
    with pytest.raises(mono.InputError, match=message):
        panels(TABLE, "measure", columns)


def test_a_bar_reaches_the_diagonal_only_if_the_cell_agrees():
    ax = plot_against_printed(TABLE, Figure().subplots())
    reaches = {
        bars.get_label(): [
            low <= printed <= high
            for (printed, low), (_, high) in bars.lines[2][0].get_segments()
        ]
        for bars in ax.containers
    }
    assert reaches == {"agrees": [True, True], "close": [False], "differs": [False]}
