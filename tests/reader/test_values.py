"""Codes stay text, and a decimal mark is judged from evidence that bears on it."""

import numpy as np
import pytest

import mono
from tests.reader.tables import xlsx


def column(values, sep=";"):
    return f"a{sep}b\n" + "".join(f"{v}{sep}{k % 7}\n" for k, v in enumerate(values))


@pytest.mark.parametrize(
    "codes",
    [
        ["011", "11", "110"],
        ["01001", "56045", "-9"],
        ["1234567890123456", "1234567890123457"],
        ["12E3", "12000", "7"],
        ["1.1", "1.10", "1.1", "1.10"],
        ["1,1", "1,10", "1,1", "1,10"],
        ["01.2015", "02.2015"],
        ["9.2015", "10.2015", "11.2015"],
    ],
)
def test_codes_stay_text(read, codes):
    assert read(column(codes))["a"].tolist() == codes


def test_quoted_numbers_are_labels_where_others_have_no_quotes(read):
    assert read(column(['"10"', '"20"', '"10"']))["a"].tolist() == ["10", "20", "10"]
    assert read('"a","b"\n"10","1"\n"20","2"\n')["a"].tolist() == [10, 20]


def test_a_workbooks_codes_stay_text(read):
    found = read(xlsx([["a", "b"], ["011", 1.5], ["11", 2.5]]))
    assert found.to_dict("list") == {"a": ["011", "11"], "b": [1.5, 2.5]}


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1e+05", "200001"], [1e5, 200001]),
        (["1.5E3", "2E3"], [1500, 2000]),
        (["1.2015", "1.1987", "1.2002"], [1.2015, 1.1987, 1.2002]),
        (["0", "0.5", "-0.25"], [0, 0.5, -0.25]),
    ],
)
def test_quantities_that_resemble_codes(read, cells, values):
    assert read(column(cells))["a"].tolist() == values


@pytest.mark.parametrize(
    ("usual", "late", "last"),
    [
        ("12", "007", "007"),
        ("12", "12345678901234567", "12345678901234567"),
        ("12", "3000000000", 3e9),
        ("12", "-200", -200),
        ("12", "2.5", 2.5),
        ("12", "0x1F", "0x1F"),
        ("1.5", "1 234.5", 1234.5),
        ("1.5", "2-3", "2-3"),
        ("1,5", "1.234", 1234),
        ("1,5", "NA", np.nan),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_a_cell_far_below_the_sample_counts(read, usual, late, last):
    found = read(column([usual] * 2100 + [late, usual]))["a"]
    np.testing.assert_equal(found[2100], last)
    assert isinstance(found[0], str) == (isinstance(last, str) and last.isdigit())


@pytest.mark.parametrize(
    "others",
    [
        ["01.2015", "02.2015", "03.2015", "04.2015"],
        ["10.2015", "11.2015", "12.2015", "10.2016"],
        ["2015.1", "2015.2", "2015.3", "2015.4"],
        ["47.11", "47.19", "10.71", "56.10"],
        ["12.30", "13.45", "08.15", "09.00"],
        ["01.02.2015", "02.02.2015", "03.02.2015", "04.02.2015"],
    ],
)
def test_dates_and_codes_prove_no_decimal_mark(read, others):
    incomes = ["2.509", "1.622", "3.866", "1.200"]
    content = "other;a\n" + "\n".join(map(";".join, zip(others, incomes, strict=True)))
    with pytest.raises(mono.InputError, match="could hold decimals or thousands"):
        read(content, columns="a")
    assert read(content, columns="a", decimal=",")["a"].tolist() == [
        2509,
        1622,
        3866,
        1200,
    ]


def test_hundreds_beside_thousands_outweigh_a_comma_between_fields(read):
    with pytest.raises(mono.InputError, match="could hold decimals or thousands"):
        read(column(["2.509", "622", "866", "901", "1.200"], ","))


WORLD_BANK = """\ufeff"Data Source","World Development Indicators",

"Last Updated Date","2024-01-01",

"Country Name","Country Code","Indicator Name","Indicator Code","2019","2020",
"Land, North","LAN","Population, total","AB.CD","1.234","",
"Land, South","LAS","Population, total","AB.CD","622","5.5",
"""
DATABANK = """Country Name,Country Code,Series Name,Series Code,2019 [YR2019]
Land,LAN,Output,AB.CD,..
Land,LAN,"Population, total",AB.EF,1.234
,,,,
Last Updated: 01/01/2024,,,,
"""
EUROSTAT = "freq,geo\\TIME_PERIOD\t2019 \t2020 \nA,XA\t1.234 \t5.6 p\nA,XB\t: \t: c\n"
SDMX = "DATAFLOW,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\nA,XA,2019,1.234,\nA,XB,2019,,c\n"
BLS = "series_id  \tyear\tperiod\t  value\tfootnote_codes\nA \t1990\tM01\t  1.234\t\n"
BLS_WEB = "Series ID,Year,Period,Label,Value\nA,2020,M01,2020 Jan,3.6(P)\n"
BLS_WIDE = (
    "Series Id:,A\nYears:,2019 to 2020\n\nYear,Jan,Feb,Mar\n2019,1,2,3\n2020,4,5(P), \n"
)
IPUMS = '"YEAR","CBSERIAL","HHWT"\n2019,2019010000088,11.00\n2019,2019010000096,70.50\n'


@pytest.mark.parametrize(
    ("content", "name", "values", "warning"),
    [
        (WORLD_BANK, "2019", [1.234, 622], None),
        (WORLD_BANK.replace("Land, North", "World"), "2020", [np.nan, 5.5], "'World'"),
        (DATABANK, "2019 [YR2019]", [np.nan, 1.234], "Row 5 .* left out"),
        (
            "observation_date,A\n2020-01-01,1.234\n2020-01-02,\n",
            "A",
            [1.234, np.nan],
            None,
        ),
        (EUROSTAT, "2019", [1.234, np.nan], None),
        (EUROSTAT, "2020", [5.6, np.nan], r"flag of '5.6 p' in row 2 .*\(2 such"),
        (EUROSTAT.replace("XA", "EU27_2020"), "2019", [1.234, np.nan], "EU27_2020"),
        (SDMX, "OBS_VALUE", [1.234, np.nan], None),
        (BLS + "A \t1990\tM02\t  -\t\n", "value", [1.234, np.nan], None),
        (BLS + "A \t1990\tM13\t  2\t\n", "value", [1.234, 2], r"Row 3 \('M13'\)"),
        (BLS_WEB, "Value", [3.6], r"flag of '3.6\(P\)'"),
        (BLS_WIDE, "Feb", [2, 5], r"flag of '5\(P\)'"),
        (IPUMS, "HHWT", [11, 70.5], None),
        (IPUMS, "CBSERIAL", [2019010000088, 2019010000096], None),
    ],
    ids=range(14),
)
def test_downloads_need_no_option(read, recwarn, content, name, values, warning):
    np.testing.assert_array_equal(read(content, columns=name)[name], values)
    assert len(recwarn) == bool(warning)
    if warning:
        with pytest.warns(mono.MonoWarning, match=warning):
            read(content, columns=name)


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("gbk", "北京市朝阳区"),
        ("gbk", "河南省"),
        ("cp949", "서울특별시"),
        ("cp1251", "Москва"),
    ],
)
def test_one_word_is_enough_to_guess_a_code_page(read, encoding, word):
    with pytest.warns(mono.MonoWarning, match=word):
        assert read(column([word, "South"]).encode(encoding))["a"][0] == word


def test_a_code_page_shows_however_late(read):
    with pytest.warns(mono.MonoWarning, match="cp1252"):
        found = read(column(["South"] * 20_000 + ["Zürich"]).encode("cp1252"))
    assert found["a"].iloc[-1] == "Zürich"
