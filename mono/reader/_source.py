"""From a name to a plain file: standard input and archives go to a temporary one."""

import bz2
import gzip
import lzma
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any
from zipfile import ZipFile

from mono.core._errors import InputError
from mono.reader._formats import format_of
from mono.reader._limits import bytes_bar, check_bytes

# What macOS and the publishers pack beside the data.
_NOT_DATA = re.compile(
    r"(?i)(^|/)(__MACOSX/|\.|readme|licen[cs]e|metadata_)|metadata\.csv$|\.pdf$|/$"
)
_MOST_LAYERS = 3


@contextmanager
def _member(path: Path) -> Iterator[IO[bytes]]:
    with ZipFile(path) as archive:
        files = [part for part in archive.infolist() if not part.is_dir()]
        data = [part for part in files if not _NOT_DATA.search(part.filename)] or files
        if len(data) != 1:
            names = ", ".join(repr(part.filename) for part in data[:5]) or "nothing"
            raise InputError(
                f"it is a zip archive of {len(data)} files ({names}). Unpack the one "
                "that you need."
            )
        if data[0].flag_bits & 1:
            raise InputError("it is a zip archive with a password. Unpack it first.")
        check_bytes(data[0].file_size, "it unpacks to")
        with archive.open(data[0]) as stream:
            yield stream


_OPENERS: dict[str, Any] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zip": _member,
}


@contextmanager
def plain_file(name: str) -> Iterator[tuple[Path, str]]:
    """A file that can be read more than once, and its format."""
    with ExitStack() as stack:

        def copied(stream: IO[bytes]) -> Path:
            folder = stack.enter_context(TemporaryDirectory(prefix="mono-"))
            return _copy(stream, Path(folder, "data"))

        path = Path(name)
        if name == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("nothing is piped to it.")
            path = copied(sys.stdin.buffer)
        elif path.is_fifo():
            path = copied(stack.enter_context(path.open("rb")))
        elif path.exists() and not path.is_file():
            raise InputError("it is a folder or a device, not a file.")
        check_bytes(path.stat().st_size, "it has")
        for _ in range(_MOST_LAYERS + 1):
            with blaming("zip"):
                kind = format_of(path)
            if kind not in _OPENERS:
                yield path, kind
                return
            with blaming(kind), _OPENERS[kind](path) as stream:
                path = copied(stream)
        raise InputError("it is an archive within archives. Unpack it first.")


def _copy(stream: IO[bytes], path: Path) -> Path:
    with path.open("wb") as file, bytes_bar(None, "Unpacking") as bar:
        while block := stream.read(1 << 20):
            check_bytes(file.tell() + len(block), "it unpacks to at least")
            bar.update(file.write(block))
    return path


@contextmanager
def blaming(kind: str) -> Iterator[None]:
    """Blame the file for a library's failure. They have no error type in common."""
    try:
        yield
    except (InputError, MemoryError, Warning, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(
            f"it is damaged, or is not the {kind} file that it seems "
            f"({' '.join(str(error).split())[:80]}). Fetch or save it again."
        ) from None
