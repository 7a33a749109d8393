"""The figures that results draw. Imported only when one is asked for."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from mono.core._scales import Scale
from mono.core._types import Floats


def process_map(
    ax: Axes | None,
    cells: tuple[Floats, Floats, Floats],
    *,
    marked: tuple[float, float],
    critical: float,
    names: Sequence[Scale | str],
    title: str = "",
    two_sided: bool = False,
) -> Axes:
    """Colour a process given as (across, up, value); repeated cells show their maximum."""
    ax = labelled(ax, names)
    across, column = np.unique(cells[0], return_inverse=True)
    up, row = np.unique(cells[1], return_inverse=True)
    values = np.full((len(up), len(across)), np.nan)
    np.fmax.at(values, (row, column), cells[2])

    # Colours are scaled by the side that speaks against the null hypothesis.
    evidence = np.abs(values) if two_sided else values
    limit = max(np.nanmax(evidence), critical if np.isfinite(critical) else 1.0)
    mesh = ax.pcolormesh(
        _edges(across), _edges(up), values, cmap="RdBu_r", vmin=-limit, vmax=limit
    )
    style = (
        ("independence process", "neither")
        if two_sided
        else ("standardised process", "min")
    )
    bar = ax.figure.colorbar(mesh, ax=ax, label=style[0], extend=style[1])
    if np.isfinite(critical):
        for line in (critical, -critical)[: 1 + two_sided]:
            bar.ax.axhline(line, color="black")
        if min(values.shape) > 1 and np.nanmax(evidence) > critical:
            ax.plot([], [], color="black", linewidth=1, label="5% critical value")
            ax.contour(
                across, up, evidence, [critical], colors="black", linewidths=1
            ).set(path_effects=[withStroke(linewidth=2.5, foreground="white")])
    ax.plot(*marked, "*", color="gold", mew=0, ms=8, clip_on=False, label="maximum")
    ax.grid(False)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    _literal(ax.set_title(title, loc="left"))
    return ax


def curves(
    ax: Axes | None,
    grid: Floats,
    lines: Mapping[str, Floats],
    *,
    points: tuple[Floats, Floats] | None,
    names: Sequence[Scale | str],
) -> Axes:
    """Draw labelled curves, over the data if given."""
    ax = labelled(ax, names)
    if points is not None:
        ax.scatter(*points, s=6, color="0.75", linewidths=0)
    # A second curve often coincides with the first, so it is dashed.
    for style, (label, values) in zip(("-", "--", "-."), lines.items(), strict=False):
        ax.plot(grid, values, style, label=label)
    for text in ax.legend().get_texts():
        _literal(text)
    return ax


def agreement(
    ax: Axes | None,
    pairs: Floats,
    marked: Sequence[float],
    names: Sequence[Scale | str],
) -> Axes:
    """Draw two estimates of the same thing against each other, and mark one pair."""
    ax = labelled(ax, names)
    ends = [pairs.min(), pairs.max()]
    ax.plot(ends, ends, color="black", linewidth=1, label="equal")
    ax.scatter(pairs[:, 0], pairs[:, 1], s=8, alpha=0.6, linewidths=0)
    ax.plot(*marked, "*", color="gold", mec="black", ms=12, label="widest gap")
    ax.legend()
    return ax


def labelled(ax: Axes | None, names: Sequence[Scale | str]) -> Axes:
    """The axes given, or new ones, named in plain text and marked in their units."""
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=True):
        (Scale(name) if isinstance(name, str) else name).label_axis(axis)
    return ax


def _literal(text: Text) -> None:
    """Keep a column name such as "cost in $ per $" from being read as mathematics."""
    text.set_parse_math(False)
    text.set_usetex(False)


def _edges(centres: Floats) -> Floats:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    return np.r_[centres[0], centres[:-1] + np.diff(centres) / 2, centres[-1]]
