"""What the text of one cell can be, and asking that of many cells at once."""

import re
import unicodedata
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# An Arrow array of text, chunked or not, in which a blank is null.
Cells: TypeAlias = Any

UNITS = "$€£¥%"
OTHER_MARK = {".": ",", ",": "."}


def _spelled_with(mark: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{OTHER_MARK[mark]} '’][0-9]{{3}})+)"
    digits = f"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return f"[+-]?{digits}(?:[eE][+-]?[0-9]+)?"


SPELLINGS = {mark: _spelled_with(mark) for mark in OTHER_MARK}
# Under either mark, and with or without a unit. Not "inf", which may name inflation.
NUMBER = f"-?[{UNITS}]? ?(?:{'|'.join(SPELLINGS.values())}) ?[{UNITS}]?"
# The one way to write a whole number that a float holds exactly.
WHOLE = "(?:0|-?[1-9][0-9]{0,14})"
# A dash is not among them: accountants write it for zero.
MISSING = r"(?:|:|\.[.a-z]?|(?i:na|n/a|n\.a\.|nan|null|none|#n/a|#null!|<na>))"
ZONE = "(?:Z|[+-][0-9]{2}:?[0-9]{2})"
_TIME = f"[T ][0-9]{{2}}:[0-9]{{2}}(?::[0-9.]+)?{ZONE}?"
# Also how a workbook's date cells come out.
ISO_DATE = f"[0-9]{{4}}-[0-9]{{2}}(?:-[0-9]{{2}}(?:{_TIME})?)?"
DOTTED_MONTH = r"(?:0?[1-9]|1[0-2])\.(?:19|20)[0-9]{2}"
ANY_DATE = (
    f"(?:{ISO_DATE}|[0-9]{{1,4}}[./-][0-9A-Za-z]{{1,3}}[./-][0-9]{{1,4}}(?: [0-9:]+)?"
    "|[0-9]{4}[ -]?[QqMm][0-9]{1,2})"
)
# Stands in a workbook's cell for a formula without a result.
UNCALCULATED = "=?"
# Its padded exponent tells it from a text that someone typed, such as "1e5".
_MARKLESS = re.compile("-?[0-9]+e[+-]00[0-9]{3}")


def matches(cells: Cells, pattern: str) -> Any:
    """Whether each cell is that and no more; null for a blank."""
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def count(cells: Cells, pattern: str) -> int:
    """How many cells match."""
    return pc.sum(matches(cells, pattern), min_count=0).as_py()


def filled(cells: Cells) -> int:
    """How many cells are not blank."""
    return len(cells) - cells.null_count


def _bytes(chunk: pa.StringArray) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The cells end to end, and where each starts. A pattern takes many times as long."""
    _, offsets, content = chunk.buffers()
    starts = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
    return np.frombuffer(content or b"\0", np.uint8), starts


def letterless(chunk: pa.StringArray) -> bool:
    """Whether it has only digits and simple signs."""
    content, starts = _bytes(chunk)
    return bool(content[starts[0] : starts[-1]].max(initial=0) <= ord("9"))


def spaceless(chunk: pa.StringArray) -> bool:
    """Whether it is ASCII with nothing to trim."""
    content, starts = _bytes(chunk)
    return bool(
        content[starts[0] : starts[-1]].view(np.int8).min(initial=127) > ord(" ")
    )


def holds(chunk: pa.StringArray, character: str) -> bool:
    """Whether that ASCII character is anywhere in it."""
    content, starts = _bytes(chunk)
    return bool((content[starts[0] : starts[-1]] == ord(character)).any())


def marks_swapped(chunk: pa.StringArray) -> pa.StringArray:
    """With points for commas, and commas for points."""
    *layout, content = chunk.buffers()
    swapped = pa.py_buffer(
        bytes(content or b"").translate(bytes.maketrans(b".,", b",."))
    )
    return pa.Array.from_buffers(
        chunk.type, len(chunk), [*layout, swapped], offset=chunk.offset
    )


def padded(chunk: pa.StringArray, whole: bool) -> bool:
    """Whether a cell starts as 007 does; among whole numbers, also as +7 or -0."""
    content, starts = _bytes(chunk)
    first = content.take(starts[:-1], mode="clip")
    odd = np.flatnonzero(first <= ord("0") if whole else first == ord("0"))
    odd = odd[starts[odd + 1] - starts[odd] > 1]
    second = content[starts[odd] + 1]
    if whole:
        return bool(((first[odd] != ord("-")) | (second == ord("0"))).any())
    return bool((second >= ord("0")).any())


def blanked(cells: Cells, where: Any) -> Cells:
    """The cells, with some made blank."""
    if not pc.any(where).as_py():
        return cells
    return pc.if_else(where, pa.scalar(None, cells.type), cells)


def plain(text: str) -> str:
    """One spelling for accents, spaces and minus signs; nothing that cannot be seen."""
    if text.isascii() and "\0" not in text and "\x1a" not in text:
        return text
    text = unicodedata.normalize("NFC", text)
    unseen = "\0\x1a\u200b\ufeff"
    for odd, usual in (("\xa0\u2009\u202f", " "), ("−", "-"), (unseen, "")):
        for character in odd:
            if character in text:
                text = text.replace(character, usual)
    return text


def uncommented(text: str) -> str:
    """Without a leading comment mark. "#1" and "# of children" have none."""
    return re.sub(r"^(#+(?![0-9#]| of |N/A)|//) *", "", text)


def markless(value: float) -> str:
    """Spell a workbook's number with no mark, so that 1.234 cannot pass for thousands."""
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent:+06}"


def readable(cell: str) -> str:
    """Undo `markless`, for a number that serves as a name or a label."""
    return repr(float(cell)) if _MARKLESS.fullmatch(cell) else cell
