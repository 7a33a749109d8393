"""What the test finds in data whose truth is known."""

import pickle

import numpy as np
import pandas as pd
import pytest

import mono
from tests.general.samples import DESIGNS, HYPOTHESES, panel, run

DATA = panel(2000, 200)
every_hypothesis = pytest.mark.parametrize("of", HYPOTHESES)


@every_hypothesis
@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_a_planted_dip_is_found_where_it_is(of, design):
    curve = np.interp(DATA.x, [0, 0.4, 0.6, 1], [0, 3, 0, 3])
    result = run(DATA.assign(y=DATA.y + curve), of=of, **design)
    assert result.pvalue == 0.01
    assert result.falls
    for low, high in result.falls:
        assert (low, high) == pytest.approx((0.4, 0.6), abs=0.1)
    assert np.mean(result.location["window"]) == pytest.approx(0.5, abs=0.05)
    assert result.rises[0].low < 0.3 < 0.7 < result.rises[-1].high
    estimate = result.curve.estimate
    assert result.largest_fall() > np.max(np.maximum.accumulate(estimate) - estimate)
    assert result.largest_fall(0.01) >= result.largest_fall(0.2)


@every_hypothesis
@pytest.mark.parametrize("direction", ["increasing", "decreasing"])
def test_stretches_against_the_hypothesis_exist_exactly_if_it_is_rejected(
    of, direction
):
    sign, change = (-1, "falls") if direction == "increasing" else (1, "rises")
    data, verdicts = panel(150), set()
    for slope in np.linspace(0, 3, 6):
        result = run(
            data.assign(y=data.y + sign * slope * data.x), of=of, direction=direction
        )
        verdicts.add(result.pvalue <= 0.05)
        assert bool(getattr(result, change)) == (result.pvalue <= 0.05)
        if result.pvalue < 1:
            assert result.stretches(change, result.pvalue)
        assert not result.stretches(change, result.pvalue - 0.001)
    assert verdicts == {False, True}


@every_hypothesis
def test_direction_chooses_the_verdict_but_not_the_stretches(of):
    data = DATA.assign(y=DATA.y + 2 * DATA.x)
    up, down = (run(data, of=of, direction=d) for d in ("increasing", "decreasing"))
    assert down.pvalue == 0.01 < 0.5 < up.pvalue
    assert up.falls == down.falls == []
    assert up.rises == down.rises != []
    assert up.largest_fall() == down.largest_fall() < up.largest_rise()


def test_each_hypothesis_answers_its_own_question():
    noise = np.random.default_rng(1).normal(size=2000)

    def rejected(y):
        return [
            of for of in [*HYPOTHESES, 0.1, 0.9] if run(DATA.assign(y=y), of=of).falls
        ]

    spreading, narrowing = noise * (0.2 + 3 * DATA.x), noise * (3.2 - 3 * DATA.x)
    assert rejected(DATA.x / 2 + spreading) == ["distribution", "second-order", 0.1]
    assert rejected(DATA.x / 2 + narrowing) == ["distribution", 0.9]


@pytest.mark.parametrize("design", ["plain", "survey"])
@pytest.mark.parametrize(
    ("first", "last", "median_falls"),
    [(0.4, 0.1, False), (0.9, 0.6, False), (0.8, 0.2, True)],
)
def test_a_median_on_an_atom_falls_only_if_it_leaves_it(
    design, first, last, median_falls
):
    share = first + (last - first) * DATA.x
    data = DATA.assign(y=np.random.default_rng(1).random(2000) < share)
    assert run(data, of="mean", **DESIGNS[design]).falls
    median = run(data, of=0.5, **DESIGNS[design])
    assert bool(median.falls) == median_falls
    assert np.ptp(median.curve.estimate) == median_falls


def test_controls_do_not_smear_the_atoms_of_a_quantile():
    def pvalue(seed, slope):
        rng = np.random.default_rng(seed)
        z, latent, error = rng.normal(size=(3, 400))
        x = z + latent
        y = error - z + slope * x > 0.8
        options = {"of": 0.5, "controls": z, "n_resamples": 39, "rng": rng}
        return mono.monotonicity_test(x, y, **options).pvalue

    assert sum(pvalue(seed, 0) <= 0.05 for seed in range(40)) <= 4
    assert sum(pvalue(seed, -1.5) <= 0.05 for seed in range(10)) >= 7


def test_a_rare_outcome_that_fades_is_found():
    data = DATA.assign(y=np.random.default_rng(1).random(2000) < 0.06 * (1 - DATA.x))
    assert run(data).falls


def test_by_names_the_group_that_falls():
    data = DATA.assign(y=DATA.y + np.where(DATA.side == "east", 4, -2) * DATA.x)
    assert not run(data, of="mean").falls
    result = run(data, of="mean", by="side")
    east, west = result.settings["groups"]
    assert result.location["group"] == west == "side = 'west'"
    assert {s.group for s in result.falls} == {west}
    assert {s.group for s in result.rises} == {east}
    assert np.array_equal(result.curve, result.curve_in(west))
    alone = run(data[data.side == "east"], of="mean").curve
    assert np.array_equal(result.curve_in(east).estimate, alone.estimate)
    assert np.all(result.curve_in(east).upper > alone.upper)


@every_hypothesis
def test_a_steep_curve_with_confounders_is_not_rejected(of):
    rng = np.random.default_rng(1)
    z = 3 * DATA.x + rng.normal(size=2000) / 2
    y = 4 * (DATA.x > 0.5) + DATA.x - 2 * z + rng.normal(size=2000) / 2
    data = DATA.assign(y=y, z=z)
    assert run(data, of=of).falls
    result = run(data, of=of, controls="z")
    assert not result.falls
    assert any(low < 0.5 < high for low, high in result.rises)


@every_hypothesis
def test_weights_undo_a_sample_chosen_by_its_outcome(of):
    data = panel(6000)
    chance = np.where((data.x > 0.5) & (data.y > 0), 0.3, 1)
    data = data.assign(w=1 / chance)[np.random.default_rng(1).random(6000) < chance]
    assert run(data, of=of).falls
    assert not run(data, of=of, sample_weight="w").falls


def test_clusters_hold_the_level_where_independent_rows_do_not():
    rng, firm = np.random.default_rng(1), np.repeat(np.arange(40), 10)
    rejections = np.zeros(2)
    for _ in range(60):
        x, y = rng.normal(size=(2, 40))[:, firm] + rng.normal(size=(2, 400)) / 5
        for k, cluster in enumerate([None, firm]):
            result = run({"x": x, "y": y}, of="mean", cluster=cluster, rng=rng)
            rejections[k] += result.pvalue <= 0.05
    assert rejections[0] >= 30
    assert rejections[1] <= 7  # exceeded with probability 0.01 at a level of 5%


def test_thousands_of_fixed_effects_are_absorbed():
    rng, firm = np.random.default_rng(1), np.repeat(np.arange(5000), 4)
    effect, year = rng.normal(size=5000)[firm], np.tile(np.arange(4), 5000)
    x = effect + year + rng.normal(size=20_000)
    y = x / 5 - 3 * effect - year + rng.normal(size=20_000)
    data = pd.DataFrame({"x": x, "y": y, "firm": firm, "year": year.astype(str)})
    options = {
        "of": "mean",
        "cluster": "firm",
        "data": data.astype({"firm": "category"}),
    }
    assert run(**options).falls
    result = run(**options, controls=["year", "firm"])
    assert not result.falls
    assert np.polyfit(result.curve.x, result.curve.estimate, 1)[0] == pytest.approx(
        0.2, abs=0.03
    )
    assert "each of the 5,000 values of firm" in result.assumptions


def test_bundled_clusters_give_the_error_of_the_clusters_themselves():
    x, y = np.random.default_rng(1).normal(size=(2, 9000))
    copies = {"x": np.tile(x, 3), "y": np.tile(y, 3)}
    found = run(copies, of="mean", cluster=np.tile(np.arange(9000), 3))
    assert found.settings["clusters"] == 9000
    ends = zip(found.curve.x_low, found.curve.x_high, strict=True)
    rows = [y[(low <= x) & (x <= high)] for low, high in ends]
    expected = [some.std() / np.sqrt(len(some)) for some in rows]
    np.testing.assert_allclose(found.curve.se, expected, rtol=0.08)


def test_wages_fall_with_long_hours_but_not_with_experience():
    panel = mono.datasets.wagepan().astype({"nr": "category"})
    options = {"of": "mean", "controls": "nr", "cluster": "nr", "data": panel, "rng": 1}
    assert not mono.monotonicity_test("exper", "lwage", **options).falls
    assert mono.monotonicity_test("hours", "lwage", **options).falls[-1].high > 3000


@pytest.mark.parametrize("link", [np.positive, np.log])
def test_a_control_gets_no_credit_for_the_curve_inside_a_wide_bin(link):
    rng = np.random.default_rng(0)
    x = np.exp(rng.normal(size=20_000))
    follower, other, noise = rng.normal(size=(3, len(x)))
    y = np.maximum(x - 3, 0) + 2 * other + noise / 2
    result = mono.monotonicity_test(
        x, y, of="mean", controls=[link(x) + follower, other], rng=1
    )
    assert result.pvalue > 0.01
    assert np.abs(result.curve.estimate[:15] - 2 * other.mean()).max() < 0.06


def test_a_share_falls_by_at_most_one():
    x, y, z = np.random.default_rng(0).normal(size=(3, 15))
    assert 0.5 < mono.monotonicity_test(x, y, controls=z, rng=1).largest_fall() <= 1


@every_hypothesis
@pytest.mark.parametrize("seed", range(6))
def test_the_verdict_the_bound_and_the_band_agree(of, seed):
    data = panel(600, 24, seed)
    data = data.assign(y=data.y + 3 * data.x - seed / 2 * (abs(data.x - 0.7) < 0.06))
    result = run(data, of=of, cluster="firm")
    curve = result.curve
    drop = np.max(np.maximum.accumulate(curve.estimate) - curve.estimate)
    assert result.largest_fall() >= drop
    if result.falls:
        assert drop > 0
    else:
        assert np.all(np.maximum.accumulate(curve.lower) <= curve.upper)


def test_the_curve_is_split_until_it_shows_a_narrow_fall():
    y = DATA.y / 4 + 12 * DATA.x - 1.5 * (abs(DATA.x - 0.5) < 0.02)
    result, fixed = (run(DATA.assign(y=y), of="mean", bins=bins) for bins in (None, 13))
    assert result.falls == fixed.falls != []
    assert (
        np.diff(fixed.curve.estimate).min() > 0 > np.diff(result.curve.estimate).min()
    )
    assert fixed.largest_fall() > 0.3  # it covers the stretch, which these bins hide


def test_the_bound_needs_no_allowance_for_the_number_of_pairs():
    result = run(DATA.assign(y=DATA.y + 2 * DATA.x), of="mean")
    mean, se = result.curve.estimate, result.curve.se
    i, j = np.triu_indices(len(mean), 1)
    needed = np.max(mean[i] - mean[j] + 1.645 * np.hypot(se[i], se[j]))
    assert result.largest_fall() == pytest.approx(needed, rel=0.1)


def test_an_adjusted_quantiles_band_stays_within_the_data():
    card, controls = mono.datasets.card(), ["exper", "black", "south"]
    result = mono.monotonicity_test(
        "educ", "wage", of=0.5, controls=controls, data=card
    )
    assert result.curve.lower.min() >= card.wage.min()


def test_each_groups_result():
    data = DATA.assign(y=DATA.y + np.where(DATA.side == "east", 0.1, -2) * DATA.x)
    result = run(data, of="mean", by="side", n_resamples=999)
    groups = result.by_group()
    assert groups.index.tolist() == list(result.settings["groups"])
    assert groups.n.tolist() == [1000, 1000]
    assert groups.pvalue.min() == result.pvalue
    assert groups.largest_fall.max() == result.largest_fall()
    assert groups.falls.tolist() == [[], result.falls]
    east, alone = (
        groups.iloc[0],
        run(data[data.side == "east"], of="mean", n_resamples=999),
    )
    assert east.pvalue > east.pvalue_alone == pytest.approx(alone.pvalue, abs=0.07)
    assert run(data).by_group().falls.tolist() == [run(data).falls]


def test_a_group_takes_little_memory():
    result = run(panel(5200), controls="z", by=np.arange(5200) // 520)
    assert len(pickle.dumps(result)) / 10 < 200_000
