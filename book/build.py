"""Build the site: `python -m book.build FOLDER`."""

import argparse
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path

from sphinx.cmd.build import build_main

from book import ROOT, BookError, links, mathjax, sources
from mono.replication import ResultFileError

# Marks a folder as ours to replace.
_MARK = ".mono-site"


def build(site: Path, root: Path = ROOT) -> None:
    """Replace `site` with the book of the repository at `root`, if that builds."""
    ours = (site / _MARK).exists()
    if site.exists() and not ours and (site.is_file() or any(site.iterdir())):
        raise BookError(
            f"{site} holds something other than an earlier build; name a new folder."
        )
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch, "html")
        sources.gather(root, source)
        render(source, built)
        (built / _MARK).touch()
        if site.exists():
            shutil.rmtree(site.resolve())
        shutil.copytree(built, site.resolve())


def render(source: Path, site: Path, mathjax_copy: Path = mathjax.SYSTEM_COPY) -> None:
    """Run Sphinx on gathered sources. A warning or a broken link is an error."""
    bundled = mathjax.is_in(mathjax_copy)
    with tempfile.TemporaryDirectory() as cache, redirect_stderr(io.StringIO()) as log:
        status = build_main(
            [
                *("--quiet", "--no-color", "--fail-on-warning"),
                *("--conf-dir", str(ROOT / "book"), "--doctree-dir", cache),
                *("--define", f"mathjax_path={mathjax.address(bundled)}"),
                *(str(source), str(site)),
            ]
        )
    if status:
        messages = log.getvalue().replace(f"{source.resolve()}{os.sep}", "")
        raise BookError(f"Sphinx failed:\n{messages.strip()}")
    if bundled:
        mathjax.bundle(mathjax_copy, site)
    if broken := links.broken_links(site):
        raise BookError("\n".join(["broken links:", *broken]))


def main(arguments: Sequence[str] | None = None) -> int:
    """Build the site and return the exit status."""
    parser = argparse.ArgumentParser("python -m book.build", description=__doc__)
    parser.add_argument("folder", type=Path, help="new, empty or an earlier build")
    site = parser.parse_args(arguments).folder
    try:
        build(site)
    except (BookError, ResultFileError, OSError) as error:
        print(f"book: error: {error}", file=sys.stderr)
        return 1
    served = "is bundled" if mathjax.is_in(site / mathjax.BUNDLED) else "is on a CDN"
    print(f"Wrote {site / 'index.html'}. MathJax {served}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
