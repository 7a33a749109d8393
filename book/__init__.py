"""The static site: the scorecard, the notebooks, the docs and the API reference."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class BookError(Exception):
    """The site cannot be built or checked, for the reason given."""
