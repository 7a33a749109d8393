"""The sparse design against dense NumPy."""

import numpy as np
import pytest

from mono_cy._design import Design
from tests.reference import general as reference

N = 2500  # more than one run of rows
RNG = np.random.default_rng(0)
Z, W = RNG.normal(size=N), RNG.uniform(0.2, 1, N)
G, CODES = RNG.normal(size=(N, 2)), RNG.integers(4, size=N)
KNOTS = np.quantile(Z, [0, 0.2, 0.7, 1])
STARTS = np.array([0, 1, 900, N])
EFFECTS = reference.dummies(np.repeat(np.arange(3), np.diff(STARTS)))

SPLINE, DUMMIES = Design.spline(Z, KNOTS), Design.dummies(CODES)
DESIGN = SPLINE.joined(Design.blank(N), DUMMIES, SPLINE.times(DUMMIES))
HATS, ONES = reference.hats(Z, KNOTS), reference.dummies(CODES)
DENSE = np.hstack([HATS, ONES, (HATS[:, :, None] * ONES[:, None]).reshape(N, -1)])
EXPLAINED = np.column_stack(
    [EFFECTS @ reference.least_squares(EFFECTS, column, W)[0] for column in DENSE.T]
)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("width", [1, 3, 4, 9])
def test_splines_dummies_and_their_products(width):
    coefficients = np.random.default_rng(1).normal(size=(24, width))
    assert_close(DESIGN @ coefficients, DENSE @ coefficients)


def test_a_spline_with_no_inner_knot_is_a_line():
    assert_close(Design.spline(Z, KNOTS[[0, -1]]) @ np.eye(1), Z[:, None])


def test_products_for_each_code():
    columns = np.column_stack([DENSE, np.ones(N), G])
    for code, found in enumerate(DESIGN.products(G, W, CODES, 4)):
        w = W * (code == CODES)
        assert_close(found, np.tril((columns.T * w) @ columns[:, :25]))


def test_the_products_that_fixed_effects_explain():
    assert_close(
        DESIGN.effect_products(W, STARTS), np.tril((EXPLAINED.T * W) @ EXPLAINED)
    )


def test_each_units_scores():
    rng = np.random.default_rng(1)
    matrix, common = rng.normal(size=(24, 4)), rng.normal(size=(N, 2))
    unit = rng.integers(5, size=(N, 2)) + np.array([0, 5])
    member = np.hstack([reference.dummies(way) for way in unit.T]).T
    share = W[:, None] / W.sum()
    influence = share + W[:, None] * ((DENSE - EXPLAINED) @ matrix)
    rows = G[:, :, None] * influence[:, None] + (share * common)[:, :, None]
    scores, own, shares = DESIGN.scores(matrix, G, common, W, STARTS, CODES, unit, 10)
    assert_close(scores, np.tensordot(member, rows, 1))
    assert_close(own, member @ (influence * ONES))
    assert_close(shares, member @ influence**2 + (member @ influence) ** 2)


@pytest.mark.parametrize(
    "call",
    [
        lambda: DESIGN.joined(Design.blank(3)),
        lambda: DESIGN.times(Design.blank(3)),
        lambda: DESIGN @ np.eye(3),
        lambda: DESIGN.products(G[1:], W, CODES, 4),
        lambda: DESIGN.effect_products(W, STARTS[:-1]),
        lambda: DESIGN.scores(G, G, G, W, STARTS, CODES, CODES[:, None], 4),
        lambda: Design(np.zeros((2, 1), np.intc), np.zeros((3, 1)), 1),
    ],
)
def test_shapes_that_do_not_fit_are_refused(call):
    with pytest.raises(ValueError, match="do not fit"):
        call()
