"""Which encoding a file's text is in."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from charset_normalizer import from_bytes

from mono.core._errors import InputError, warn
from mono.reader._formats import foreign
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
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "cp1258"]
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256"]
_ASIAN = ["cp874", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 100_000
# Of the 28 ways in which a Hangul syllable can end: open, or in k, n, l, m, p or ng.
_USUAL_ENDINGS = {0, 1, 4, 8, 16, 17, 21}


def encoding_of(path: Path) -> str:
    """As marked, or as its first words beyond ASCII suggest, wherever they stand."""
    with path.open("rb") as file:
        block = file.read(_SAMPLE_BYTES)
        if encoding := _unicode(block):
            return encoding
        words: list[bytes] = []
        while block and len(words) < 1000:
            if not block.isascii():
                fields = re.split(rb'[\t\r\n,;"]', block + file.readline(_SAMPLE_BYTES))
                words += [field for field in fields if not field.isascii()]
            block = file.read(_SAMPLE_BYTES)
    return guess(words)


def _unicode(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or a separator is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if re.search(rb"[\x01-\x08]", start):
        raise foreign("a binary file of an unknown format")
    return None


def guess(words: Sequence[bytes], usual: str | None = None) -> str:
    """UTF-8, or the code page that suits these words: with a warning, if not `usual`."""
    distinct = list(dict.fromkeys(words))[:2000]
    valid = sum(word.decode("utf-8", "ignore").encode() == word for word in distinct)
    # A few stray bytes make it damaged UTF-8, which no code page would mend.
    if 2 * valid >= len(distinct):
        return "utf-8"
    encoding = _code_page(b" ".join(distinct)[:_SAMPLE_BYTES])
    if encoding == usual:
        return encoding
    warn(
        f"The file is not in Unicode, and was read as {encoding}, which gives "
        f"{words[0].decode(encoding, 'replace')[:40]!r}. If that is wrong, pass "
        f"{flag('encoding')}."
    )
    return encoding


def _code_page(content: bytes) -> str:
    """A few words are too few for the detector, unless its choice is narrowed."""
    words = [word for word in re.split(rb"[ -@]", content) if not word.isascii()]
    letters = b"".join(words)
    # Accents are a minority among the letters of a Latin word.
    latin = len(letters) < 4 or sum(byte > 127 for byte in letters) < 0.8 * len(letters)
    pages = _LATIN if latin else _OTHER_ALPHABETS
    if len(letters) > 1 and not _could_be_words(words):
        korean = _could_be_korean(content.decode("cp949", "replace"))
        if not korean and _could_be_chinese(content):
            return "gb18030"
        pages = pages + [page for page in _ASIAN if korean or page != "cp949"]
    matches = from_bytes(content, cp_isolation=pages)
    best = matches.best()
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    return pages[0] if best is None or western else best.encoding


def _could_be_words(words: list[bytes]) -> bool:
    """Read a byte at a time, Asian text has capitals and signs in the midst of words."""
    texts = [word.decode("cp1251", "replace") for word in words]
    # Two Asian characters would pass for a word too easily.
    regular = [
        text
        for text in texts
        if text.isalpha()
        and len(text) not in (2, 4)
        and (text[1:].islower() or text.isupper())
    ]
    return sum(map(len, regular)) >= 0.8 * sum(map(len, texts))


def _could_be_chinese(content: bytes) -> bool:
    """Whether nearly all is in the rows of GB 2312 that hold the common characters."""
    runs = re.findall(rb"[\x80-\xff]+", content)
    common = [
        run for run in runs if re.fullmatch(rb"([\xa1-\xa3\xb0-\xd7][\xa1-\xfe])+", run)
    ]
    return len(b"".join(common)) >= 0.9 * len(b"".join(runs))


def _could_be_korean(text: str) -> bool:
    """Chinese bytes are valid Korean too, but give syllables that are seldom used."""
    letters = [letter for letter in text if not letter.isascii()]
    endings = [(ord(c) - ord("가")) % 28 for c in letters if "가" <= c <= "힣"]
    return sum(ending in _USUAL_ENDINGS for ending in endings) >= 0.8 * len(letters)


def undecodable(where: str, encoding: str) -> InputError:
    """The refusal of bytes that the encoding lacks."""
    return InputError(
        f"{where} is not in the encoding {encoding}. Correct it, or pass "
        f"{flag('encoding')}."
    )
