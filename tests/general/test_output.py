"""What a result says, records and draws."""

import io
import json
import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mono
from tests.general.samples import DESIGNS, HYPOTHESES, panel, run

DATA = panel().assign(
    x=lambda d: (30 * d.x).astype(int),
    y=lambda d: (3 * d.y + 25 - abs(d.x - 15)).astype(int),
)
START, DAY = np.datetime64("2020-01-01", "ns"), np.timedelta64(1, "D")
WORDS = [f"${k * 7 % 50} band" for k in range(50)]  # not in alphabetical order


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def graded(codes):
    return pd.Categorical.from_codes(codes, WORDS, ordered=True)


def words(result):
    return " ".join(str(result).split())


def recorded(result):
    """The record of a pickled copy, through strict JSON."""
    copy = pickle.loads(pickle.dumps(result))
    record = json.loads(json.dumps(copy.to_dict(), allow_nan=False))
    assert record == result.to_dict()
    return record


def ticks(axis):
    axis.figure.draw_without_rendering()
    return " ".join(t.get_text() for t in (*axis.get_ticklabels(), axis.offsetText))


@pytest.mark.parametrize(
    ("of", "claim", "effect"),
    [
        ("distribution", "y is stochastically increasing in x", "act on the chance"),
        (
            "mean",
            "The mean of y never falls as x rises",
            "act on the mean of y through",
        ),
        ("second-order", "y is increasing in x by second-order dominance", "capped"),
        (0.5, "The median of y never falls as x rises", "act on the chance"),
        (0.25, "The 0.25-quantile of y never falls as x rises", "act on the chance"),
    ],
)
def test_it_states_the_hypothesis_and_the_assumptions(of, claim, effect):
    result = run(DATA, of=of, **DESIGNS["everything"])
    assert (
        result.null_hypothesis
        == f"{claim}, given z and trade, within each group of side."
    )
    for part in (
        effect,
        "60 clusters of firm",
        "weights",
        "a smooth curve in z",
        "a fixed effect",
    ):
        assert part in result.assumptions
    for part in (
        result.assumptions,
        "Rejected",
        "Falls Somewhere from",
        "Largest fall",
    ):
        assert part in words(result)
    assert recorded(result)["settings"]["of"] == of


def test_controls_shift_a_quantile_only_if_y_has_no_atom():
    smooth = panel()
    capped = smooth.assign(y=smooth.y.clip(upper=1))
    assert "shift the whole" in run(smooth, of=0.5, controls="z").assumptions
    assert "act on the chance" in run(capped, of=0.5, controls="z").assumptions


def test_a_quiet_result_still_gives_a_bound():
    result = run(DATA.assign(y=DATA.z - DATA.x), of="mean", direction="decreasing")
    assert result.assumptions == "Rows are independent."
    assert "The mean of y never rises" in words(result)
    assert "Rises None is significant. Largest rise At most 0 in" in words(result)


def test_the_record_holds_the_findings():
    result = run(DATA, of="mean", by="side")
    record, curve = recorded(result), result.curve
    assert record["falls"] == [
        {"low": s[0], "high": s[1], "group": s.group} for s in result.falls
    ]
    assert record["largest_fall"] == result.largest_fall()
    assert record["curve"].pop("label") == curve.label == "mean of y"
    assert len(record["curve"]) == 7
    for name, values in record["curve"].items():
        assert values == getattr(curve, name).tolist()


def test_findings_can_be_pickled_and_changed_without_touching_the_result():
    result = run(DATA, of="mean", by="side")
    before = result.to_dict()
    curve, falls = pickle.loads(pickle.dumps((result.curve, result.falls)))
    assert isinstance(curve, mono.Band)
    assert repr(curve) == repr(result.curve)
    assert "x=array(" in repr(curve)
    assert repr(falls) == repr(result.falls)
    assert "group=" in repr(falls)
    for values in (*result.curve, result.curve.x, result.curve.x_low):
        values[:] = 0
    assert result.to_dict() == before


def test_the_plot_shows_the_curve_its_band_and_the_stretches():
    result, (_, ax) = run(DATA, of="mean", by="side"), plt.subplots()
    for group in result.settings["groups"]:
        ax.clear()
        assert result.plot(ax, group=group) is ax
        curve = result.curve_in(group)
        assert np.array_equal(ax.lines[0].get_data(), [curve.x, curve.estimate])
        band = ax.collections[0].get_paths()[0].vertices[:, 1]
        assert set(band) == {*curve.lower, *curve.upper}
        stretches = [s for s in result.falls + result.rises if s.group == group]
        bars = [line.get_xdata()[::2] for line in ax.lines[1:]]
        np.testing.assert_allclose(bars, stretches, atol=0.5)  # cut at the axes' ends
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "mean of y")
        assert ax.get_title("left") == group


@pytest.mark.parametrize("of", HYPOTHESES)
@pytest.mark.parametrize(
    ("convert", "text"),
    [(lambda v: START + np.asarray(v, int) * DAY, "2020-0"), (graded, "band")],
    ids=["dates", "categories"],
)
def test_dates_and_categories_as_x(of, convert, text):
    result, plain = run(DATA.assign(x=convert(DATA.x)), of=of), run(DATA, of=of)
    assert result.statistic == plain.statistic
    assert list(result.falls[0]) == list(convert(np.int64(plain.falls[0])))
    assert list(result.curve.x) == list(convert(np.int64(plain.curve.x)))
    record = recorded(result)
    for shown in (words(result), record["curve"]["x"][0], record["falls"][0]["low"]):
        assert text in shown
    if of == "mean":
        assert re.search("Jan|band", ticks(result.plot().xaxis))


def test_times_to_the_nanosecond_are_recorded_as_times():
    x = START + DATA.x.to_numpy() * np.timedelta64(1001, "ns")
    curve = recorded(run(DATA.assign(x=x)))["curve"]
    assert curve["x_high"][-1] == "2020-01-01T00:00:00.000029029"


@pytest.mark.parametrize("of", HYPOTHESES)
def test_dates_as_y(of):
    result = run(DATA.assign(y=START + DATA.y.to_numpy() * DAY), of=of)
    plain, curve = run(DATA, of=of), result.curve
    assert result.statistic == pytest.approx(plain.statistic)
    assert result.largest_fall() == pytest.approx(plain.largest_fall())
    if of == "distribution":
        assert np.array_equal(curve, plain.curve)
        assert "share with y above 2020-0" in words(result)
    else:
        assert (curve.upper - START) / DAY == pytest.approx(plain.curve.upper)
        assert curve.se / DAY == pytest.approx(plain.curve.se, abs=1e-5)
        assert recorded(result)["curve"]["estimate"][0].startswith("2020-0")
        assert " days in the " in words(result)
        assert "Jan" in ticks(result.plot().yaxis)


@pytest.mark.parametrize("of", ["distribution", 0.5])
def test_ordered_categories_as_y(of):
    result, plain = run(DATA.assign(y=graded(DATA.y)), of=of), run(DATA, of=of)
    assert result.statistic == plain.statistic
    curve = recorded(result)["curve"]
    if of == 0.5:
        assert curve["estimate"] == list(graded(np.int64(plain.curve.estimate)))
        assert "band" in ticks(result.plot().yaxis)
        assert f"At most {plain.largest_fall():.4g} categories in" in words(result)
        with pytest.raises(mono.InputError, match="holds ordered categories"):
            run(DATA.assign(y=graded(DATA.y)), of=of, controls="z")
    else:
        assert curve["label"] == f"share with y above {WORDS[int(plain.location['y'])]}"
        assert result.plot().get_ylabel() == curve["label"]


@pytest.mark.filterwarnings("ignore:There are few clusters")
@pytest.mark.parametrize("of", HYPOTHESES)
@pytest.mark.parametrize("y", [DATA.y, START + DATA.y * DAY], ids=["numbers", "dates"])
def test_a_bin_that_is_one_cluster_has_a_band_as_wide_as_the_data(of, y):
    result = run(DATA.assign(y=y), of=of, cluster=DATA.x.clip(lower=17))
    assert recorded(result)["curve"]["se"][0] is None
    least = 0 if of == "distribution" else y.min()
    assert result.curve.lower[0] == least
    assert 0 < result.largest_fall() <= np.ptp(DATA.y)
    assert np.isfinite(result.plot().get_ylim()).all()


def test_a_bar_that_runs_off_the_plot_ends_in_an_arrow():
    data = mono.datasets.wagepan()
    result = mono.monotonicity_test("hours", "lwage", of="mean", data=data, rng=1)
    ax = result.plot()
    [arrow] = [line for line in ax.lines if line.get_marker() == ">"]
    assert arrow.get_xdata()[0] == ax.get_xlim()[1] < result.falls[-1].high


def test_the_curve_as_a_frame():
    curve = run(DATA.assign(x=graded(DATA.x)), of="mean").curve
    frame = curve.to_frame()
    assert list(frame) == ["x", "x_low", "x_high", "estimate", "lower", "upper", "se"]
    assert all(list(frame[name]) == list(getattr(curve, name)) for name in frame)


@pytest.mark.parametrize(
    ("design", "sentence"),
    [
        (
            "strata",
            "The 60 clusters of firm are independent, within the 2 strata of side,",
        ),
        (
            "two-way",
            "unless they share one of the 60 clusters of firm or share one of the 40",
        ),
        ("time", "Rows are independent unless they lie near in month."),
    ],
)
def test_it_states_how_rows_may_depend(design, sentence):
    result = run(DATA, **DESIGNS[design])
    assert sentence in result.assumptions
    assert recorded(result)["settings"]["time"] == DESIGNS[design].get("time")


def test_a_date_is_the_time_only_if_each_has_one_row():
    once, often = (DATA.assign(x=START + v * DAY) for v in (np.arange(360), DATA.x))
    assert run(once.assign(y=DATA.z)).settings["time"] == "x"
    assert run(often).settings["time"] is None


@pytest.mark.parametrize("of", ["distribution", "mean"])
def test_users_text_stays_text(of):
    names = {
        name: rf"<b>{name}</b> $\frac$" for name in ("x", "y", "z", "firm", "side")
    }
    x, y, z, firm, side = names.values()
    data = DATA.assign(side=r"<i>$\frac$" + DATA.side).rename(columns=names)
    result = mono.monotonicity_test(
        x, y, of=of, controls=z, cluster=firm, by=side, data=data, rng=1
    )
    html = result._repr_html_()
    assert "<b>" not in html
    assert "<i>" not in html
    assert all(f"&lt;b&gt;{name}" in html for name in names)
    ax = result.plot()
    ax.figure.savefig(io.BytesIO())  # fails if a label is parsed as mathematics
    assert ax.get_xlabel() == x
    assert y in ax.get_ylabel()


def test_clusters_are_counted_within_x_range():
    rng = np.random.default_rng(0)
    x, firm = np.arange(400), np.arange(400) // 4
    result = mono.monotonicity_test(
        x, rng.normal(size=400), of="mean", cluster=firm, x_range=(0, 199), rng=1
    )
    assert result.settings["clusters"] == 50
    assert "The 50 clusters" in result.assumptions
