"""From a text file's bytes to its characters."""

import codecs
import re
from io import BytesIO
from itertools import islice

from charset_normalizer import from_bytes

from mono.core._errors import InputError, warn
from mono.reader._options import flag

# UTF-32 goes first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Those of Windows. The detector knows a hundred more, and would often pick one.
_CODE_PAGES = [
    *(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259))),
    *("cp874", "cp932", "gb18030", "cp949", "cp950"),
]
_SAMPLE_BYTES = 100_000


def decode(content: bytes, encoding: str | None) -> str:
    """Decode as told, as marked, as UTF-8, or with a warning as the detector guesses."""
    encoding = encoding or _unicode_encoding(content) or _code_page(content)
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except (LookupError, TypeError):
        raise InputError(
            f"encoding must be a name such as 'cp1252'; got {encoding!r}."
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"line {line:,} is not in the encoding {encoding}. Correct it, or pass "
            f"{flag('encoding')}."
        ) from None


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_SAMPLE_BYTES]
    # In UTF-16, every other byte of a digit or a separator is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if re.search(rb"[\x01-\x08]", start):
        raise InputError(
            "it is not a CSV, TSV, xlsx, Stata or Parquet file. Save it as one of "
            "those; unpack it first if it is compressed."
        )
    text = content.decode("utf-8", "replace")
    bad = text.count("\ufffd")
    good = len(text) - len(text.encode("ascii", "ignore")) - bad
    # A few stray bytes make it damaged UTF-8, which no code page would mend.
    return "utf-8" if good >= bad or "\ufffd".encode() in content else None


def _code_page(content: bytes) -> str:
    # Among all the digits, the few words would not be noticed.
    lines = islice((line for line in BytesIO(content) if not line.isascii()), 1000)
    fields = re.split(rb'[\t\r\n,;"]', b"".join(lines))
    words = [field for field in dict.fromkeys(fields) if not field.isascii()]
    matches = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES)
    best = matches.best()
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    encoding = "cp1252" if best is None or western else best.encoding
    warn(
        f"The file is not in Unicode, and was read as {encoding}, which gives "
        f"{words[0].decode(encoding, 'replace')[:40]!r}. If that is wrong, pass "
        f"{flag('encoding')}."
    )
    return encoding
