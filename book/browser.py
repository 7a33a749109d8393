"""Drive the system's Chromium with Playwright, headless and offline."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Error, Page, Request, sync_playwright

from book import BookError

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_PATIENCE_SECONDS = 120
# Playwright's offline mode covers the pages; these cover the browser's own requests.
_NO_NETWORK = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]


def find_chromium() -> str | None:
    """The path of Chromium or Chrome, if either is installed."""
    return next(filter(None, map(shutil.which, _PROGRAMS)), None)


class Tab:
    """One tab, which can load only files.

    `failures` lists what the open page could not load, and the errors of its scripts.
    """

    def __init__(self, page: Page) -> None:
        self._page = page
        self.failures: list[str] = []
        page.on("requestfailed", self._note_request)
        page.on("pageerror", self._note_error)

    def open(self, page: Path) -> None:
        """Load a page."""
        self.failures.clear()
        with _reported(f"cannot open {page}"):
            self._page.goto(page.resolve().as_uri(), timeout=1000 * _PATIENCE_SECONDS)

    def wait_for(self, promise: str) -> Any:
        """The value of a JavaScript promise."""
        # Playwright's `evaluate` has no time limit.
        with _reported(f"a script failed on {self._page.url}"):
            value = self._page.wait_for_function(
                promise, timeout=1000 * _PATIENCE_SECONDS
            )
            return value.json_value()

    def _note_request(self, request: Request) -> None:
        if request.failure != "net::ERR_ABORTED":  # the page itself withdrew it
            self.failures.append(f"cannot load {request.url}")

    def _note_error(self, error: Error) -> None:
        self.failures.append(f"script error: {error.stack or error.message}")


@contextmanager
def chromium() -> Iterator[Tab]:
    """Start Chromium with a new profile, and stop it afterwards."""
    program = find_chromium()
    if program is None:
        raise BookError("Chromium is not installed; Debian's package is `chromium`.")
    with sync_playwright() as playwright, _reported("Chromium stopped"):
        browser = playwright.chromium.launch(
            executable_path=program,
            args=_NO_NETWORK,
            # Chromium has no sandbox for root, which is the user in most containers.
            chromium_sandbox=os.geteuid() != 0,
        )
        with browser:
            yield Tab(
                browser.new_page(offline=True, viewport={"width": 1400, "height": 1000})
            )


@contextmanager
def _reported(what: str) -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise BookError(f"{what}: {error.message}") from None
