"""Results as text, CSV, Markdown and LaTeX."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from tabulate import tabulate

from mono.replication._comparison import VERDICTS

if TYPE_CHECKING:
    from pandas import DataFrame

# For each format, tabulate's style and the line above a table.
_STYLES = {
    "text": ("simple", "{}"),
    "markdown": ("pipe", "**{}**"),
    "latex": ("latex_booktabs", "% {}"),
}
FORMATS = (*_STYLES, "csv")
_DECIMALS = {"printed": ".3f", "ours": ".3f", "se": ".3f", "z": ".1f"}


class Reportable(Protocol):
    """What a report needs of a `StudyResult`."""

    @property
    def name(self) -> str: ...
    @property
    def title(self) -> str: ...
    def table(self) -> "DataFrame": ...
    def verdicts(self) -> dict[str, int]: ...


def render(results: Sequence[Reportable], style: str) -> str:
    """The comparison of each study; as CSV, one table at full precision."""
    if style == "csv":
        import pandas as pd

        tables = {result.name: result.table().astype(object) for result in results}
        joined = pd.concat(tables, names=["study", None]).reset_index("study")
        values = [name for name in (*_DECIMALS, "verdict") if name in joined]
        labels = [name for name in joined if name not in values]
        return joined[labels + values].to_csv(index=False, lineterminator="\n").rstrip()
    return "\n\n".join(_table(result, *_STYLES[style]) for result in results)


def _table(result: Reportable, style: str, heading: str) -> str:
    table = result.table()
    rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    formats = [_DECIMALS.get(name, "g") for name in table.columns]
    title = f"{result.name}: {result.title}."
    if any(result.verdicts().values()):
        title += f" {tally(result.verdicts())}"
    body = tabulate(rows, list(table.columns), style, formats)
    return f"{heading.format(title)}\n\n{body}"


def tally(count: Mapping[str, int]) -> str:
    """The verdicts in a sentence."""
    return (
        f"Of {sum(count[v] for v in VERDICTS)} printed cells, {count['agrees']} agree, "
        f"{count['close']} are close and {count['differs']} differ."
    )
