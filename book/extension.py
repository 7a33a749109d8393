"""What Sphinx needs to read the repository's pages and docstrings as they are."""

import inspect
import re
from pathlib import Path
from typing import Any

from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.typing import ExtensionMetadata

_CODE_OR_BARS = re.compile(r"(?P<code>`+[^`]*`+)|(?<!\\)\|(?=\S)")


class _UnlinkFolders(SphinxPostTransform):
    """A git host lists a linked folder. The site has no such page, and keeps the text."""

    default_priority = 8  # before MyST resolves links

    def run(self, **kwargs: Any) -> None:
        for link in list(self.document.findall(addnodes.pending_xref)):
            if link["reftype"] == "myst" and link["refdomain"] != "doc":
                folder = Path(self.env.doc2path(link["refdoc"])).parent
                target = link["reftarget"]
                if not link.get("reflocalid") and (folder / target).is_dir():
                    link.replace_self(link[0].children)


def escape_bars(lines: list[str]) -> list[str]:
    """In a docstring's prose, |x| is an absolute value and not a substitution."""
    escaped, in_example = [], False
    for line in lines:
        in_example = bool(line.strip()) and (in_example or ">>>" in line)
        prose = _CODE_OR_BARS.sub(lambda m: m["code"] or rf"\{m[0]}", line)
        escaped.append(line if in_example else prose)
    return escaped


def _process_docstring(
    app: Sphinx, what: str, name: str, item: object, options: object, lines: list[str]
) -> None:
    lines[:] = escape_bars(lines)


def _hide_private_constructor(
    app: Sphinx, what: str, name: str, item: Any, *details: object
) -> tuple[str, None] | None:
    """Only the library builds a class that takes private fields."""
    if what != "class":
        return None
    private = any(field.startswith("_") for field in inspect.signature(item).parameters)
    return ("", None) if private else None


def setup(app: Sphinx) -> ExtensionMetadata:
    """Register the above."""
    app.add_post_transform(_UnlinkFolders)
    app.connect("autodoc-process-docstring", _process_docstring)
    app.connect("autodoc-process-signature", _hide_private_constructor)
    return {"parallel_read_safe": True}
