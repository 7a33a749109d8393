"""With x in clumps, a fit is right within each, and says what it cannot know between."""

import numpy as np
import pytest

from mono import MonoWarning, datasets, transformation_model
from mono.transformation._clumps import find_clumps
from tests.transformation.samples import METHODS, quiet

NOISE = 0.3
INSIDE = np.array([0.3, 0.7, 3.3, 3.7])


def two(rng, n=600, share=0.5):
    return rng.random(n) + 3 * (rng.random(n) < share)


def sample(seed=0):
    rng = np.random.default_rng(seed)
    x = two(rng)
    return x, x + NOISE * rng.normal(size=600)


# How x is drawn, the coefficients, and points within the clumps.
CASES = {
    "two": (two, [1], INSIDE),
    "one is small": (lambda r: two(r, share=0.03), [1], INSIDE),
    "few rows": (lambda r: two(r, 60), [1], INSIDE),
    "rounded": (lambda r: two(r).round(1), [1], INSIDE),
    "far apart": (
        lambda r: r.random(600) + r.choice([0, 1e3], 600),
        [1],
        [0.3, 1000.7],
    ),
    "three": (
        lambda r: r.random(600) + 3 * r.integers(3, size=600),
        [1],
        [0.3, 3.7, 6.3],
    ),
    "a few between": (lambda r: np.r_[two(r), 1 + 2 * r.random(20)], [1], INSIDE),
    "second column": (
        lambda r: np.c_[r.random(600), two(r)],
        [1, 1],
        [[0.2, 0.3], [0.8, 0.7], [0.2, 3.3], [0.8, 3.7]],
    ),
    "a dummy": (
        lambda r: np.c_[r.random(600), r.random(600) < 0.5],
        [1, 1.3],
        [[0.2, 0], [0.8, 0], [0.2, 1], [0.8, 1]],
    ),
    "two dummies": (
        lambda r: np.c_[r.random(600), r.random((600, 2)) < 0.5],
        [1, 1.3, 1.3],
        [[0.2, 0, 0], [0.8, 1, 0], [0.2, 0, 1], [0.8, 1, 1]],
    ),
}


@quiet
@pytest.mark.parametrize("case", CASES)
def test_predictions_within_each_clump_are_right(case):
    (draw, coef, points), rng, errors = CASES[case], np.random.default_rng(0), []
    medians = np.reshape(points, (-1, len(coef))) @ coef
    for _ in range(6):
        x = draw(rng).reshape(-1, len(coef))
        fit = transformation_model(x, x @ coef + NOISE * rng.normal(size=len(x)))
        assert fit.coef == pytest.approx(coef, abs=0.3)
        errors.append(
            [
                fit.predict(points) - medians,
                fit.predict(points, 0.8413) - medians - NOISE,
            ]
        )
    allowed = 0.6 if case in ("one is small", "few rows") else 0.2
    assert np.abs(np.mean(errors, axis=0)).max() < allowed * NOISE


def test_censored_clumps():
    x, t = sample()
    end = x + np.random.default_rng(1).normal(0.3, 0.5, 600)
    fit = transformation_model(x, np.minimum(t, end), event=t <= end)
    assert fit.predict(INSIDE) == pytest.approx(INSIDE, abs=NOISE / 3)


def test_a_band_is_narrow_in_a_clump_and_spans_the_gap():
    fit = transformation_model(*sample(), n_resamples=49, rng=1)
    assert "falls in 2 clumps" in fit.notes[0]
    band = fit.predict_band(INSIDE)
    assert np.all(band.upper - band.lower < NOISE)
    with pytest.warns(MonoWarning) as caught:
        band = fit.predict_band(2)
    assert ["in a gap in" in str(warning.message) for warning in caught] == [True] * 2
    assert band.lower < 1.5 < 2.5 < band.upper
    with pytest.warns(MonoWarning, match="gap in y"):
        assert np.ptp(fit.transform_band(2)[1:3]) > 1
    with pytest.warns(MonoWarning, match="gap in y"):
        assert fit.hazard_band(1.4, 0.95)[1:3] == (0, np.inf)


def test_y0_in_the_gap_leaves_the_level_open_and_the_predictions_alone():
    with pytest.warns(MonoWarning, match="y0 lies in a gap"):
        fit = transformation_model(*sample(), y0=2.4, n_resamples=49, rng=1)
    band = fit.transform_band(0.5)
    assert band.lower < 0.5 - 2.6 < 0.5 - 1.4 < band.upper
    assert fit.predict(INSIDE) == pytest.approx(INSIDE, abs=NOISE / 3)


def test_a_dummy_that_separates_y_has_no_bound():
    x, y = sample()
    with pytest.warns(MonoWarning, match=r"x\[1\] separates"):
        fit = transformation_model(np.c_[x % 3, x > 2], y, n_resamples=20, rng=1)
    assert fit.coef_band().upper.tolist() == [1, np.inf]
    assert (
        fit.transform_band([0.5, 3.5]).upper.max()
        - fit.transform_band([0.5, 3.5]).lower.min()
        == np.inf
    )
    assert fit.predict([[0.3, 0], [0.7, 1]]) == pytest.approx([0.3, 3.7], abs=NOISE / 3)


@pytest.mark.parametrize("method", METHODS)
def test_no_method_extrapolates_into_a_gap_in_silence(method):
    x = sample()[0]
    y = x + 2 * np.random.default_rng(1).normal(size=600)  # which leaves no gap in y
    if method == "rank":
        fit = transformation_model(x, y)
    else:
        with pytest.warns(MonoWarning) as caught:
            fit = transformation_model(x, y, method=method, bandwidth=(1, 9))
        assert any("falls in clumps" in str(warning.message) for warning in caught)
    for call in (fit.predict, lambda x: fit.survival(2, x), lambda x: fit.hazard(2, x)):
        with pytest.warns(MonoWarning, match="1 of 2 points lie in a gap in the data"):
            call([0.5, 2])


def test_one_hump_and_a_grid_are_not_clumps():
    rng, card = np.random.default_rng(0), datasets.card()
    schooling = card["educ"] + 0.51 * card["exper"] - 3.4 * card["black"]
    for z in (
        rng.normal(size=100),
        rng.lognormal(size=900),
        rng.poisson(3, 900),
        schooling,
    ):
        assert not find_clumps(np.asarray(z, dtype=float)).any()
