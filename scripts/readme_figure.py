"""Draw docs/figures/readme.png: the plot of the README's example."""

from pathlib import Path

import matplotlib.pyplot as plt

import mono

ROOT = Path(__file__).parents[1]


def draw(path: Path) -> None:
    """The binned curve, its band, and where it falls and rises."""
    plt.style.use(ROOT / "notebooks" / "notebook.mplstyle")
    result = mono.monotonicity_test(
        "hours", "lwage", of="mean", cluster="nr", data=mono.datasets.wagepan(), rng=1
    )
    figure, axes = plt.subplots(figsize=(6.5, 3.1))
    result.plot(axes).set(xlabel="hours worked in the year", ylabel="mean log wage")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, metadata={"Software": None})


if __name__ == "__main__":
    draw(ROOT / "docs" / "figures" / "readme.png")
