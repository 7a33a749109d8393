"""Drive headless Chromium, offline, over its DevTools pipe."""

import json
import os
import select
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from book import BookError

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_PATIENCE_SECONDS = 120
_FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--window-size=1400,1000",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-extensions",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def find_chromium() -> str | None:
    """The path of Chromium or Chrome, if either is installed."""
    return next(filter(None, map(shutil.which, _PROGRAMS)), None)


class Tab:
    """One tab, which can load only files."""

    def __init__(self, commands: int, replies: int) -> None:
        self._commands, self._replies = commands, replies
        self._unread = b""
        self._events: list[dict[str, Any]] = []
        self._sent = 0
        self._session: dict[str, str] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Runtime"):
            self.call(f"{domain}.enable")
        self.call(
            "Network.emulateNetworkConditions",
            offline=True,
            latency=0,
            downloadThroughput=-1,
            uploadThroughput=-1,
        )
        self.call("Page.bringToFront")

    def call(self, method: str, **params: Any) -> dict[str, Any]:
        """Send a DevTools command and wait for its result."""
        self._sent += 1
        command = {"id": self._sent, "method": method, "params": params}
        os.write(self._commands, json.dumps(command | self._session).encode() + b"\0")
        while (reply := self._receive()).get("id") != self._sent:
            pass
        if "error" in reply:
            raise BookError(f"Chromium refused {method}: {reply['error']['message']}")
        return reply["result"]

    def open(self, page: Path) -> None:
        """Load a page."""
        self._events.clear()
        self.call("Page.navigate", url=page.resolve().as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()

    def evaluate(self, script: str) -> Any:
        """The value of a JavaScript expression or promise."""
        reply = self.call(
            "Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True
        )
        if "exceptionDetails" in reply:
            raise BookError(f"a script failed: {_describe(reply)}")
        return reply["result"].get("value")

    def failures(self) -> list[str]:
        """What the open page could not load, and the errors of its scripts."""
        urls = {
            event["requestId"]: event["request"]["url"]
            for event in self._seen("Network.requestWillBeSent")
        }
        return [
            f"cannot load {urls[event['requestId']]}"
            for event in self._seen("Network.loadingFailed")
            if event["requestId"] in urls and not event.get("canceled")
        ] + [
            f"script error: {_describe(event)}"
            for event in self._seen("Runtime.exceptionThrown")
        ]

    def _seen(self, method: str) -> list[dict[str, Any]]:
        return [event["params"] for event in self._events if event["method"] == method]

    def _receive(self) -> dict[str, Any]:
        while b"\0" not in self._unread:
            if not select.select([self._replies], [], [], _PATIENCE_SECONDS)[0]:
                raise BookError(
                    f"Chromium gave no answer in {_PATIENCE_SECONDS} seconds."
                )
            if not (chunk := os.read(self._replies, 1 << 20)):
                raise BrokenPipeError
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self._events.append(message)
        return message


@contextmanager
def chromium() -> Iterator[Tab]:
    """Start Chromium with a new profile, and stop it afterwards."""
    program = find_chromium()
    if program is None:
        raise BookError("Chromium is not installed; Debian's package is `chromium`.")
    # Chromium has no sandbox for root, which is the user in most containers.
    flags = _FLAGS + ["--no-sandbox"] * (os.geteuid() == 0)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        tempfile.TemporaryFile("w+") as log,
    ):
        # It reads commands from descriptor 3 and replies on 4.
        shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >&2', "sh"]
        with subprocess.Popen(
            [*shell, program, *flags, f"--user-data-dir={profile}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=os.environ | {"TMPDIR": profile},
            start_new_session=True,
        ) as process:
            assert process.stdin is not None
            assert process.stdout is not None
            try:
                yield Tab(process.stdin.fileno(), process.stdout.fileno())
            except BrokenPipeError:
                log.seek(0)
                raise BookError(f"Chromium stopped:\n{log.read().strip()}") from None
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def _describe(event: dict[str, Any]) -> str:
    details = event["exceptionDetails"]
    return details.get("exception", {}).get("description", details["text"])
