"""Random tables, written in random dialects, come back as they were."""

import csv
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest

import mono
from tests.reader.tables import assert_same

WORDS = [
    "Zürich",
    "São Paulo",
    "a, b",
    "c; d",
    'a "b"',
    "O'Neil",
    "x|y",
    "two\nlines",
    "東京",
]
NAMES = ["income", "net wage", "Größe", "x1", "price, EUR", "q;2", "id", "share (%)"]
KINDS = ["whole", "decimals", "tiny", "words", "codes", "identifiers", "dates"]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_column(rng, kind, n):
    if kind == "whole":
        return rng.integers(-50, 10 ** rng.integers(1, 11), n).astype(float)
    if kind == "decimals":
        return (rng.normal(1, 1, n) * 10 ** rng.integers(7)).round(rng.integers(1, 6))
    if kind == "tiny":
        return rng.normal(size=n) * 1e-7
    if kind == "words":
        return rng.choice(rng.choice(WORDS, 3), n).tolist()
    if kind == "codes":
        return [f"{code:05}" for code in (1001, *rng.integers(60_000, size=n - 1))]
    if kind == "identifiers":
        return [str(number) for number in rng.integers(10**17, 10**18, n)]
    return (
        (np.datetime64("2000-01-01") + rng.integers(9000, size=n)).astype(str).tolist()
    )


def random_table(rng):
    """The first column is full, and one holds numbers, as a table for a test must."""
    n = pick(rng, [5, 30, 250])
    kinds = rng.permutation(
        [pick(rng, KINDS[:2]), *rng.choice(KINDS, rng.integers(1, 5))]
    )
    names = rng.choice(NAMES, len(kinds), replace=False).tolist()
    table = pd.DataFrame(
        {name: random_column(rng, k, n) for name, k in zip(names, kinds, strict=True)}
    )
    gaps = rng.random(table.shape) < pick(rng, [0, 0.1])
    gaps[0], gaps[:, 0] = False, False
    return table.mask(gaps)


def random_file(rng, table):
    """The bytes, the decimal mark, and whether a note stands below the table."""
    sep, mark = pick(rng, ",;\t|"), pick(rng, ".,")
    thousands = pick(rng, ["", "", "", "\u202f", "'", ".,".replace(mark, "")])
    gap, end = pick(rng, ["", "NA", ".", "#N/A"]), pick(rng, ["\n", "\r\n", "\r"])

    def spelled(value):
        if isinstance(value, str):
            return value
        marks = {ord(","): thousands, ord("."): mark}
        return f"{value:,}".removesuffix(".0").translate(marks)

    cells = table.map(spelled, na_action="ignore")
    cells = cells.fillna(dict.fromkeys(table.select_dtypes(float), gap)).fillna("")
    trailing, noted = [""] * (rng.random() < 0.2), rng.random() < 0.2
    quoting = pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    lines = [
        pick(rng, ["", "", f"Survey of 2020{end * 2}", f"# made by a program{end}"])
    ]
    for row in [list(table), *cells.values.tolist()]:
        line = io.StringIO()
        csv.writer(line, delimiter=sep, quoting=quoting).writerow(row + trailing)
        lines.append(line.getvalue().removesuffix("\r\n") + end)
    content = "".join(lines) + pick(rng, ["", end]) + "Source: invented" * noted
    content = content.encode(pick(rng, ["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    return pick(rng, [bytes, bytes, gzip.compress])(content), mark, noted


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.usefixtures("small_blocks")
def test_a_table_comes_back(read, seed):
    """The reader may ask for the decimal mark, but seldom, and for nothing else."""
    asked = 0
    for case in range(30):
        rng = np.random.default_rng([seed, case])
        table = random_table(rng)
        content, mark, noted = random_file(rng, table)
        columns = pick(rng, [None, rng.permutation(list(table))[:2].tolist()])
        with warnings.catch_warnings(record=True, action="always") as said:
            try:
                found = read(content, columns=columns)
            except mono.InputError as error:
                if "could hold decimals or thousands" not in str(error):
                    raise
                asked += 1
                said.clear()
                found = read(content, columns=columns, decimal=mark)
        assert_same(found, table[columns or list(table)])
        assert ["Source: invented" in str(w.message) for w in said] == [True] * noted
    assert asked <= 5
