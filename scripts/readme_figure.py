"""Draw docs/figures/readme.png: the data of the README's example, and its plot."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import mono

ROOT = Path(__file__).parents[1]


def draw(path: Path) -> None:
    """Set three quantile curves beside the test's map of the evidence."""
    plt.style.use(ROOT / "notebooks" / "notebook.mplstyle")
    engel = mono.datasets.engel95()
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.1), width_ratios=(5, 6))
    left.scatter(engel["logexp"], engel["food"], s=4, color="0.75", linewidths=0)
    low, high = engel["logexp"].quantile([0.01, 0.99])
    points = np.linspace(low, high, 100)
    for tau in (0.9, 0.5, 0.1):
        curve = mono.quantile_curve("logexp", "food", tau, data=engel)
        left.plot(points, curve(points), label=f"{tau:.0%} quantile")
    left.legend(loc="upper right", borderaxespad=0)
    left.set_title("The share of food falls as spending rises", pad=22)
    mono.stochastic_monotonicity_test("logexp", "food", data=engel, rng=1).plot(right)
    right.set_title("Where the data reject a rising share", pad=22)
    for axes in (left, right):
        axes.set(xlabel="log of total expenditure", ylabel="share spent on food")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, metadata={"Software": None})


if __name__ == "__main__":
    draw(ROOT / "docs" / "figures" / "readme.png")
