"""Read the Markdown of a page or notebook, and write text that stays text."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.dollarmath import dollarmath_plugin

_PARSER = MarkdownIt().enable("table").use(dollarmath_plugin, double_inline=True)


def tokens(page: Path) -> list[Token]:
    """The block tokens of a Markdown file, or of a notebook's text cells."""
    text = page.read_text(encoding="utf-8")
    if page.suffix != ".ipynb":
        return _PARSER.parse(text)
    cells = [c for c in json.loads(text)["cells"] if c["cell_type"] == "markdown"]
    return [token for cell in cells for token in _PARSER.parse("".join(cell["source"]))]


def headings(page: Path) -> list[str]:
    """The text of each heading."""
    pairs = pairwise(tokens(page))
    return [text.content for start, text in pairs if start.type == "heading_open"]


def links(page: Path) -> Iterator[str]:
    """The address of each link and image, in order."""
    for block in tokens(page):
        for token in block.children or []:
            if token.type in ("link_open", "image"):
                yield str(token.attrs.get("href", token.attrs.get("src")))


def escape(text: object) -> str:
    """Make text safe for one line of Markdown, a table cell included."""
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(str(text).split()))


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()
) -> str:
    """A table of Markdown cells, with the `numeric` columns aligned right."""
    rule = ["---:" if name in numeric else ":---" for name in header]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def toctree(pages: Iterable[str], caption: str = "") -> str:
    """Put pages in the sidebar."""
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["```{toctree}", *options, "", *pages, "```"])
