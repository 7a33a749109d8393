"""Every format gives the same table, and any other is refused by its name."""

import bz2
import gzip
import io
import lzma
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.feather
import pyreadstat
import pytest
import rdata

import mono
from tests.reader.tables import (
    CSV,
    NUMBERS,
    ROWS,
    SURVEY,
    assert_same,
    ods,
    xls,
    xlsx,
    zipped,
)

STRICT = [
    (
        b"schemas.openxmlformats.org/spreadsheetml/2006",
        b"purl.oclc.org/ooxml/spreadsheetml",
    ),
    (
        b"schemas.openxmlformats.org/officeDocument/2006",
        b"purl.oclc.org/ooxml/officeDocument",
    ),
]
FOR_R = SURVEY.astype({"region": object})
FORMATS = {
    "gz": gzip.compress(CSV.encode()),
    "bz2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped({"a.csv": CSV, "Metadata_Country.csv": "a", "__MACOSX/._a.csv": "b"}),
    "zipped xlsx": zipped({"a.xlsx": xlsx(ROWS)}),
    "strict xlsx": xlsx(ROWS, *STRICT),
    "xls": xls(ROWS),
    "ods": ods(ROWS, '<table:table-row table:number-rows-repeated="1048000"/>'),
    **{
        f"Stata {v}": partial(SURVEY.to_stata, write_index=False, version=v)
        for v in (114, 117, 118, 119)
    },
    "zipped Stata": partial(SURVEY.to_stata, write_index=False, compression="gzip"),
    "SPSS": partial(pyreadstat.write_sav, SURVEY),
    "compressed SPSS": partial(pyreadstat.write_sav, SURVEY, compress=True),
    "SAS transport": partial(pyreadstat.write_xport, SURVEY),
    "rds": lambda path: rdata.write_rds(path, FOR_R),
    "rda": lambda path: rdata.write_rda(path, {"survey": FOR_R, "n": np.ones(1)}),
    "Feather": SURVEY.to_feather,
    "old Feather": partial(pyarrow.feather.write_feather, SURVEY, version=1),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.filterwarnings("ignore:Feather V1")
def test_a_format_is_known_by_its_content(read, name):
    assert_same(read(FORMATS[name]))
    assert_same(
        read(FORMATS[name], columns=["size", "income"]), SURVEY[["size", "income"]]
    )


def test_spss_portable(read):
    found = read(partial(pyreadstat.write_por, NUMBERS), columns=list(NUMBERS))
    np.testing.assert_allclose(found, NUMBERS, rtol=1e-12)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FORMATS["gz"])))
    assert_same(mono.read_table("-"))
    with pytest.raises(mono.InputError, match="standard input: it is empty"):
        mono.read_table("-")


REFUSED = {
    "a web page": "<html><body><table><tr><th>income</th></tr></table>",
    r"a web page \(HTML": "<!DOCTYPE html>\n<p>Not found".encode("utf-16"),
    "an XML file": '<?xml version="1.0"?><Workbook/>',
    "a JSON file": SURVEY.to_json(orient="records"),
    "a PDF document": b"%PDF-1.7\n",
    "a Python pickle": pickle.dumps([1]),
    "an SQLite database": b"SQLite format 3\0",
    "a Word document": zipped({"word/document.xml": ""}),
    "a binary file": bytes(range(1, 200)),
    r"2 files \('a.csv', 'b.csv'\)": zipped({"a.csv": CSV, "b.csv": CSV}),
    "damaged, or is not the SAS file": bytes(12) + b"\xc2\xea\x81\x60 cut short",
    "damaged, or is not the SPSS file": b"$FL2@ cut short",
    "damaged, or is not the rds file": b"X\n\0\0\0\3 cut short",
    "damaged, or is not the xz file": FORMATS["xz"][:-30],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_named(read, message):
    with pytest.raises(mono.InputError, match=message):
        read(REFUSED[message])


def test_declared_missing_values_are_missing_and_labelled_ones_keep_their_order(read):
    frame = pd.DataFrame({"x": [1.5, -99, 3], "grade": [2.0, 1, 9], "town": [*"a?b"]})
    declared = {"x": [-99], "grade": [{"lo": 8, "hi": 9}], "town": ["?"]}
    labels = {"grade": {1: "poor", 2: "good"}}
    found = read(
        partial(
            pyreadstat.write_sav,
            frame,
            missing_ranges=declared,
            variable_value_labels=labels,
        )
    )
    assert_same(found, frame.replace([-99, 9, "?"], np.nan))
    lettered = pd.DataFrame({"x": [1.5, "a"]})
    write = partial(pyreadstat.write_dta, lettered, missing_user_values={"x": ["a"]})
    np.testing.assert_array_equal(read(write)["x"], [1.5, np.nan])


@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_dates_of_spss_and_sas(read, write):
    days = pd.to_datetime(["2020-01-31", "1950-02-01"])
    found = read(partial(write, pd.DataFrame({"day": days.date})))
    assert found["day"].tolist() == days.tolist()


def test_stata_years_are_numbers_and_its_dates_are_dates(read, monkeypatch):
    monkeypatch.setattr("mono.reader._stata._BYTES_AT_ONCE", 1)
    days = pd.to_datetime(["1960-01-01", "2021-01-01", "1950-01-01", None])
    units = {unit: unit for unit in ("ty", "th", "tq", "tm", "tw", "td", "tc")}
    frame = pd.DataFrame(dict.fromkeys(units, days))
    write = partial(frame.to_stata, convert_dates=units, write_index=False)
    found = read(write)
    np.testing.assert_array_equal(found.pop("ty"), [1960, 2021, 1950, np.nan])
    assert all(found[unit].tolist() == days.tolist() for unit in found)
    coded = read(write, columns=["ty", "td"], missing=[1950, "2021-01-01"])
    assert coded.isna().T.values.tolist() == [[0, 0, 1, 1], [0, 1, 0, 1]]


def test_an_encoding_applies_to_stata(read):
    raw = "Москва".encode("cp1251").decode("latin-1")
    write = pd.DataFrame({"town": [raw], "x": [1.5]}).to_stata
    assert read(write, encoding="cp1251")["town"][0] == "Москва"
    with pytest.warns(mono.MonoWarning, match="read as cp1251"):
        assert read(write)["town"][0] == "Москва"
    with pytest.raises(mono.InputError, match="not in the encoding utf-8"):
        read(write, encoding="utf-8")
    unicode = partial(
        pd.DataFrame({"доход": [1.5], "town": ["東京"]}).to_stata, version=118
    )
    assert read(unicode).loc[0, ["доход", "town"]].tolist() == [1.5, "東京"]


def test_a_factor_keeps_its_order_and_its_gaps(read):
    frame = pd.DataFrame(
        {"grade": pd.Categorical(["good", None, "poor"], ["poor", "good"])}
    )
    found = read(lambda path: rdata.write_rds(path, frame))["grade"].cat
    assert (list(found.categories), list(found.codes)) == (["poor", "good"], [1, -1, 0])


def test_one_of_several_data_frames_is_chosen_by_name(read):
    def write(path):
        rdata.write_rda(path, {"first": NUMBERS[:3], "second": NUMBERS})

    with pytest.raises(mono.InputError, match="with one of 'first', 'second'"):
        read(write)
    assert_same(read(write, sheet="second"), NUMBERS)
    with pytest.raises(mono.InputError, match="no data frame"):
        read(lambda path: rdata.write_rds(path, np.ones(3)))


def test_a_formula_without_a_result_is_no_missing_value(read):
    content = xlsx([["a", "b"], [1, 2], [3, "=A3"], [5, 6]])
    with pytest.raises(
        mono.InputError, match="formula in row 3 of column 'b' was never"
    ):
        read(content)
    assert read(content, columns="a")["a"].tolist() == [1, 3, 5]


def test_a_workbooks_error_is_no_missing_value(read):
    found = read(xlsx([["a", "b"], [1, 2], [3, "#DIV/0!"], [5, 6]]))
    assert found["b"].tolist() == [2, "#DIV/0!", 6]
