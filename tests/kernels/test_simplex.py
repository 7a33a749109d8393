import numpy as np
import pytest
from scipy.interpolate import BSpline

from mono_cy import _simplex
from tests.reference import quantile_regression as reference

KINDS = ["smooth", "lattice", "zeros", "duplicates", "collinear", "exact", "sparse"]


def problem(kind, seed):
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n, p = rng.integers(1, 60), rng.integers(1, 6)
    design, y, weights = rng.normal(size=(n, p)), rng.standard_t(2, n), rng.random(n)
    if kind != "smooth":
        design = rng.integers(-2, 3, (n, p)) / rng.choice([1, 3, 10])
        y = rng.integers(0, 4, n) / rng.choice([1, 7])
        weights = rng.choice([np.ones(n), weights])
    design[:, 0] = 1
    if kind == "zeros":
        y = np.where(rng.random(n) < 0.8, 0.0, y)
    if kind == "duplicates":
        rows = rng.integers(min(n, 6), size=n)
        design, y = design[rows], y[rows]
    if kind == "collinear":
        design[:, -1] = design[:, :-1] @ rng.normal(size=p - 1) + (p == 1)
    if kind == "exact":
        y = design @ rng.normal(size=p)
    if kind == "sparse":
        weights = weights * (rng.random(n) < 0.15) * 10.0 ** rng.integers(-6, 1, n)
    return design, y, weights, rng.choice([0.01, 0.25, 0.5, 0.5, 0.9, rng.random()])


@pytest.mark.parametrize("kind", KINDS)
def test_the_loss_is_as_low_as_linprog_finds(kind):
    for seed in range(150):
        data = problem(kind, seed)
        ours = reference.loss(*data, _simplex.solve(*data)[0])
        assert ours <= reference.loss(*data, reference.solve(*data)) + 1e-9, seed


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_the_answer_depends_on_neither_the_start_nor_the_row_order(kind):
    for seed in range(300):
        design, y, weights, tau = problem(kind, seed)
        cold = _simplex.solve(design, y, weights, tau)[0]
        start = _simplex.solve(design, y[::-1].copy(), weights, 0.3)[1]
        warm = _simplex.solve(design, y, weights, tau, start)[0]
        mirrored = _simplex.solve(*(a[::-1].copy() for a in (design, y, weights)), tau)[
            0
        ]
        np.testing.assert_allclose(warm, cold, atol=1e-8, err_msg=str(seed))
        np.testing.assert_allclose(mirrored, cold, atol=1e-8, err_msg=str(seed))


def test_among_equal_fits_the_lowest_intercept_wins():
    for seed in range(100):
        data = problem("lattice", seed)
        if np.linalg.matrix_rank(data[0]) == data[0].shape[1]:
            lowest = reference.solve(*data, lowest=True)[0]
            assert _simplex.solve(*data)[0][0] == pytest.approx(lowest, abs=1e-5)


def test_splines_on_a_mostly_constant_response():
    """Rows under one knot interval make nearly singular bases."""
    x = (np.arange(200) + 0.5) / 200
    for seed in range(600):
        rng = np.random.default_rng(seed)
        knots = np.pad(np.linspace(0, 1, rng.choice([2, 4, 9, 13, 20]) + 1), 3, "edge")
        design = BSpline.design_matrix(x, knots, 3).toarray()
        tied = rng.random(200) < rng.choice([0.5, 0.8, 0.97])
        y = np.where(tied, rng.choice([0, -6.9, 1.0]), rng.normal(size=200))
        data = design, y, np.ones(200), 0.5
        ours = reference.loss(*data, _simplex.solve(*data)[0])
        assert ours <= reference.loss(*data, reference.solve(*data)) + 1e-7, seed


def test_a_warm_start_saves_pivots():
    rng = np.random.default_rng(0)
    data = np.c_[np.ones(500), rng.normal(size=(500, 3))], rng.normal(size=500)
    _, basis, cold = _simplex.solve(*data, np.ones(500), 0.5)
    assert _simplex.solve(*data, np.ones(500), 0.5, basis)[2] == 0
    assert _simplex.solve(*data, np.ones(500), 0.502, basis)[2] < cold / 2


def test_a_singular_start_is_abandoned():
    data = problem("smooth", 3)
    start = np.zeros(data[0].shape[1], dtype=np.intp)
    np.testing.assert_allclose(
        _simplex.solve(*data, start)[0], _simplex.solve(*data)[0]
    )


def test_a_redundant_column_gets_zero():
    x = np.arange(9.0)
    coef = _simplex.solve(np.c_[np.ones(9), x, 2 * x], 1 + 3 * x, np.ones(9), 0.5)[0]
    np.testing.assert_allclose(coef, [1, 3, 0], atol=1e-12)


def test_shapes_are_checked():
    with pytest.raises(ValueError, match="do not fit"):
        _simplex.solve(np.ones((3, 1)), np.ones(2), np.ones(3), 0.5)
    with pytest.raises(ValueError, match="basis"):
        _simplex.solve(np.ones((3, 1)), np.ones(3), np.ones(3), 0.5, np.array([3]))
