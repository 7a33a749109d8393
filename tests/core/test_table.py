"""Results side by side, and labels that stay text in every output."""

import csv
import io
import pickle
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mono
from tests.core.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::mono.MonoWarning")

RNG = np.random.default_rng(0)
X, NOISE, AGE = RNG.random((3, 200))
DATA = {"x": X, "y": NOISE - 8 * X, "age": AGE, "firm": np.arange(200) % 50}
COMMON = ["Null hypothesis", "Statistic", "5% critical value", "p-value", "n"]


@pytest.fixture(scope="module")
def general():
    options = {"of": "mean", "cluster": "firm", "controls": "age", "n_resamples": 99}
    return mono.monotonicity_test("x", "y", data=DATA, rng=1, workers=1, **options)


@pytest.fixture(scope="module")
def paper():
    return mono.stochastic_monotonicity_test(range(30), range(30), rng=1, workers=1)


def with_settings(result, **settings):
    return replace(result, settings={**result.settings, **settings})


def everywhere(result, text):
    """Tables with the text as a column's label, as a row's label and in a cell."""
    table = mono.table({text: with_settings(result, controls=(text,))})
    return table.loc[["Controls"]], table.loc[["Controls"]].T


@pytest.mark.parametrize(
    "name",
    [name for name in METHODS if METHODS[name].function.__name__.endswith("_test")],
)
def test_every_test_has_a_column(name):
    result = METHODS[name](X[:80], X[:80] + NOISE[:80])
    table = mono.table({name: result})
    assert isinstance(table, pd.DataFrame)
    assert table.loc[COMMON, name].tolist() == [
        result.null_hypothesis,
        result.statistic,
        result.critical_value(0.05),
        result.pvalue,
        result.n,
    ]
    assert table.to_latex().isascii()


def test_a_row_is_there_if_some_result_has_it(general, paper):
    assert mono.table({"a": paper}).index.tolist() == COMMON
    table = mono.table({"b": paper, "a": general})
    assert table.columns.tolist() == ["b", "a"]
    assert table["b"].drop(COMMON).isna().all()
    more = table["a"].drop(COMMON).to_dict()
    assert f"Somewhere {more.pop('Falls')}." in str(general)
    assert more == {
        "Clusters": 50,
        "Controls": "age",
        "Rises": "None is significant",
        "Largest fall (95% bound)": general.largest_fall(),
        "Largest rise (95% bound)": general.largest_rise(),
    }
    assert "\nClusters &  & 50 \\\\\n" in table.to_latex()
    assert '"Clusters",50\n' in table.loc[["Clusters"], "a"].to_csv(lineterminator="\n")


def test_no_bound_is_infinite_rather_than_blank(general, monkeypatch):
    monkeypatch.setattr(type(general), "largest_fall", lambda self: np.inf)
    assert mono.table({"a": general}).loc["Largest fall (95% bound)", "a"] == np.inf


def test_the_design_of_a_survey_or_a_panel(paper):
    design = {"clusters": (1200, 30), "strata": "region", "time": "year"}
    column = mono.table({"a": with_settings(paper, **design)})["a"]
    assert column.drop(COMMON).tolist() == ["1,200 and 30", "region", "year"]


def test_labels_need_not_be_text(paper):
    table = mono.table({1990: paper, 0.12345: paper, ("f", 1): paper, None: paper})
    assert r" & 1990 & 0.12345 & ('f', 1) & None \\" in table.to_latex()
    assert table[1990]["n"] == 30


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("&%$#_{}", r"\&\%\$\#\_\{\}"),
        ("~^\\", r"\textasciitilde{}\textasciicircum{}\textbackslash{}"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("[1]", "{[}1]"),
        ("*a--b", "{*}a-{}-b"),
        ("a\n\nb", "a b"),
        ("1e5", "1e5"),
        ("007", "007"),
    ],
)
def test_latex_keeps_text(paper, text, latex):
    wide, tall = everywhere(paper, text)
    assert f"\n & {latex} \\\\\n\\midrule\nControls & {latex} \\\\\n" in wide.to_latex()
    assert f"\n{latex} & {latex} \\\\\n" in tall.to_latex()


def test_latex_wraps_long_text_unless_told_otherwise(paper):
    table = mono.table({"a": paper})
    assert table.to_latex().startswith(r"\begin{tabular}{lp{")
    assert table.loc[["n"]].to_latex(index=False, column_format="r").splitlines() == [
        r"\begin{tabular}{r}",
        r"\toprule",
        r"a \\",
        r"\midrule",
        r"30 \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_latex_goes_to_a_path_or_an_open_file(paper, tmp_path):
    table, path, file = mono.table({"Île": paper}), tmp_path / "t.tex", io.StringIO()
    assert table.to_latex(path) is table.to_latex(file) is None
    assert path.read_text("utf-8") == file.getvalue() == table.to_latex()


def test_latex_needs_no_jinja2(paper, tmp_path, monkeypatch):
    for module in ("jinja2", "pandas.io.formats.style"):
        monkeypatch.setitem(sys.modules, module, None)
    table, path = mono.table({"a_b": paper}), tmp_path / "t.tex"
    with pytest.raises((ImportError, AttributeError), match=r"(?i)jinja2|style"):
        pd.DataFrame(table).to_latex()
    for part in (
        table,
        table.T,
        table.loc[["n"]],
        table.loc["n"],
        table["a_b"].to_frame(),
        pd.concat([table, table]),
        pickle.loads(pickle.dumps(table)),
    ):
        part.to_latex(str(path))
        assert path.read_text("utf-8").count(r"a\_b") == 1


@pytest.mark.parametrize(
    ("text", "markdown"),
    [
        (r"a\|b", r"a\\\|b"),
        ("<b>*a*_b_`c`", r"\<b\>\*a\*\_b\_\`c\`"),
        ("[a](b) $x$ &lt;", r"\[a\](b) \$x\$ \&lt;"),
        ("a\r\nb", "a b"),
        ("1e5", "1e5"),
        ("007", "007"),
    ],
)
def test_markdown_keeps_text(paper, text, markdown):
    for table in everywhere(paper, text):
        assert len(table.to_markdown().splitlines()) == 3
        assert table.to_markdown().count(f"| {markdown} ") == 2


def test_a_notebook_shows_neither_tags_nor_mathematics(paper):
    shown = r"&lt;b&gt;<span>$</span>x<span>$</span><span>\</span>("
    for table in everywhere(paper, r"<b>$x$\("):
        assert table._repr_html_().count(shown) == 2
    assert paper.null_hypothesis in mono.table({"a": paper})._repr_html_()


def read_csv(text):
    return list(csv.reader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC))


@pytest.mark.parametrize("text", ["=SUM(A1)", "+x", "@x", "-x", "\t=1", "1e5", "007"])
def test_csv_keeps_text(paper, text):
    kept = text if text[0].isdigit() else f"'{text}"
    wide, tall = everywhere(paper, text)
    assert read_csv(wide.to_csv(columns=[text])) == [["", kept], ["Controls", kept]]
    named = tall.rename_axis(text)
    assert read_csv(named.to_csv()) == [[kept, "Controls"], [kept, kept]]
    assert (named.index.name, named.index[0], named.iloc[0, 0]) == (text,) * 3


def test_csv_keeps_numbers_in_full(paper):
    table = mono.table({"a": replace(paper, statistic=-1 / 3)})
    assert ["Statistic", -1 / 3] in read_csv(table.to_csv())


def test_bad_input_is_named(paper):
    for results, message in [
        (paper, "must map labels.*got StochasticMonotonicityResult"),
        ([paper], "must map labels.*got list"),
        ({}, "results is empty"),
        ({"a": paper, "b": 0.05}, r"results\['b'\] must be a test's result; got float"),
    ]:
        with pytest.raises(mono.InputError, match=message):
            mono.table(results)
