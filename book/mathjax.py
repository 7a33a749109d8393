"""Serve MathJax from the site itself where the system has it, and else from a CDN."""

import shutil
from pathlib import Path

# Debian's libjs-mathjax. The CDN serves the same version, so one configuration fits both.
SYSTEM_COPY = Path("/usr/share/javascript/mathjax")
_SYSTEM_LICENCE = Path("/usr/share/doc/libjs-mathjax/copyright")
_CDN = "https://cdnjs.cloudflare.com/ajax/libs/mathjax/2.7.9"
# SVG needs no web fonts, which browsers may refuse to a page opened from disk.
_CONFIGURATION = "TeX-AMS_SVG-full"
_NEEDED = [
    "MathJax.js",
    f"config/{_CONFIGURATION}.js",
    "extensions",
    "jax/element",
    "jax/input/TeX",
    "jax/output/SVG/autoload",
    "jax/output/SVG/fonts/TeX",
]
BUNDLED = Path("_static/mathjax")


def is_in(folder: Path) -> bool:
    """Whether a folder holds a copy of MathJax 2."""
    return all((folder / part).exists() for part in _NEEDED)


def address(bundled: bool) -> str:
    """The script's address, for Sphinx's `mathjax_path`."""
    return f"{BUNDLED.name if bundled else _CDN}/MathJax.js?config={_CONFIGURATION}"


def bundle(copy: Path, site: Path) -> None:
    """Put the parts of MathJax that the pages can load into the site."""
    for part in _NEEDED:
        target = site / BUNDLED / part
        target.parent.mkdir(parents=True, exist_ok=True)
        if (copy / part).is_dir():
            shutil.copytree(copy / part, target)
        else:
            shutil.copyfile(copy / part, target)
    if _SYSTEM_LICENCE.exists():
        shutil.copyfile(_SYSTEM_LICENCE, site / BUNDLED / "copyright")
