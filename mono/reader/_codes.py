"""Telling codes that look like numbers from quantities."""

import re

from mono.reader._cells import DOTTED_MONTH, MISSING, Cells, count, filled, matches

_SAMPLE_CELLS = 2000
_ONLY_QUANTITIES = r"[+-].*|0[.,].*|.*[eE][+-].*|.*[,$€£¥%].*"
_DOTTED_DATE_OR_CODE = (
    rf"{DOTTED_MONTH}|(?:(?:19|20)[0-9]{{2}}|[0-9]{{1,2}})(?:\.[0-9]{{1,2}})?"
)


def are_codes(cells: Cells, quoted: bool) -> bool:
    """Whether anything would be lost, or made up, by reading these as numbers."""
    zeros = count(cells, r"0[0-9]+(?:\.[0-9]+)*")
    # As floats, two long identifiers could become one, and 12E3 would be 12000.
    odd = count(cells, "[0-9]{16,}|[0-9]+[eE][0-9]+")
    if zeros or odd:
        signs = r"[+-].*|.*[,$€£¥%].*" if zeros else rf"{_ONLY_QUANTITIES}|.*\..*"
        # A negative whole number among codes stands for a missing one.
        if count(cells, signs) <= (count(cells, "-[0-9]{1,4}") if zeros else 0):
            return True
    return look_like_labels(cells, quoted)


def are_months(cells: Cells) -> bool:
    """Such as 01.2020 or 1.2020. An exchange rate of 1.2020 keeps its whole part."""
    sample = cells[:_SAMPLE_CELLS]
    months = sample.filter(matches(sample, DOTTED_MONTH))
    if not len(months) or len(months) + count(sample, MISSING) < filled(sample):
        return False
    parts = {month.partition(".")[0] for month in months.to_pylist()}
    return len(parts) > 2 or any(part.startswith("0") for part in parts)


def look_like_labels(cells: Cells, quoted: bool) -> bool:
    """Quoted, unless they vary as measurements do; or with both 1.1 and 1.10."""
    sample = cells[:_SAMPLE_CELLS].drop_null()
    distinct = sample.unique()
    recur = 2 * len(distinct) <= len(sample)
    if not (quoted or recur):
        return False
    dotted = [
        cell
        for cell in distinct.to_pylist()
        if re.fullmatch(r"\d+[.,]\d*[1-9]0*", cell)
    ]
    if len({cell.rstrip("0") for cell in dotted}) < len(dotted):
        return True
    return quoted and (recur or not dotted or len(sample) < 20)


def are_quantities(cells: Cells) -> bool:
    """Whether these cannot be dates or codes, such as 10.2019, 2019.4 or 47.11."""
    if count(cells, _ONLY_QUANTITIES):
        return True
    recur = 2 * len(cells.drop_null().unique()) <= filled(cells)
    return not recur and count(cells, _DOTTED_DATE_OR_CODE) < filled(cells)
