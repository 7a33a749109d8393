"""Find links in the built site that lead nowhere. Sphinx does not look into raw HTML."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.addresses: set[str] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and (name == "id" or (tag, name) == ("a", "name")):
                self.anchors.add(value)
            elif value and name in ("href", "src") and tag != "use":
                self.addresses.add(value)


def broken_links(site: Path) -> list[str]:
    """Describe each local link whose file or anchor is missing."""
    site = site.resolve()
    pages = {path: _Page(path) for path in sorted(site.rglob("*.html"))}
    broken = []
    for path, page in pages.items():
        for address in sorted(page.addresses):
            url = urlsplit(address)
            if url.scheme or url.netloc:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if target in pages:
                found = unquote(url.fragment) in pages[target].anchors
            else:
                found = target.is_relative_to(site) and target.is_file()
            if not found:
                broken.append(f"{path.relative_to(site)}: {address} leads nowhere")
    return broken
