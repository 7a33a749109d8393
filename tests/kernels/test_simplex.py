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


@pytest.mark.parametrize("kind", KINDS)
def test_solving_several_responses_equals_solving_each(kind):
    for seed in range(30):
        design, y, _, tau = problem(kind, seed)
        responses = np.array([y, 1e6 * y[::-1], np.roll(y, 1)])
        each = [_simplex.solve(design, r, np.ones(len(y)), tau)[0] for r in responses]
        np.testing.assert_array_equal(_simplex.solve_each(design, responses, tau), each)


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


def assert_optimal_throughout(design, y, weights, seed):
    """The least loss is concave in tau and a piece's loss is linear in it.

    So a piece that is optimal at both its ends is optimal between them.
    """
    ends, coefs = _simplex.process(design, y, weights, 0.001, 0.999)
    assert np.all(np.diff(ends) >= 0)
    assert ends[-1] == 0.999
    scale = 1 + np.sum(weights * np.abs(y))
    for start, end, coef in zip(np.r_[0.001, ends[:-1]], ends, coefs, strict=True):
        for tau in (start, end):
            data = design, y, weights, tau
            least = reference.loss(*data, _simplex.solve(*data)[0])
            assert reference.loss(*data, coef) <= least + 1e-8 * scale, seed
    return ends, coefs


@pytest.mark.parametrize("kind", KINDS)
def test_the_process_is_as_good_as_linprog(kind):
    for seed in range(300):
        *data, tau = problem(kind, 1000 + seed)
        tau = np.clip(tau, 0.002, 0.998)
        if seed < 40:
            ends, coefs = assert_optimal_throughout(*data, seed)
        else:
            ends, coefs = _simplex.process(*data, 0.001, 0.999)
        ours = reference.loss(*data, tau, coefs[np.searchsorted(ends, tau)])
        least = reference.loss(*data, tau, reference.solve(*data, tau))
        assert ours <= least + 1e-8, seed


@pytest.mark.parametrize("outcome", ["smooth", "rounded", "mostly zero", "outlier"])
def test_the_process_with_gaussian_weights_that_span_many_magnitudes(outcome):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        u = rng.normal(size=(200, 2)).round(rng.choice([0, 1, 9]))
        y = u.sum(axis=1) + rng.normal(size=200)
        y = {
            "smooth": y,
            "rounded": y.round(),
            "mostly zero": np.maximum(y - 1, 0),
            "outlier": np.r_[1e9, y[1:]],
        }[outcome]
        offsets = (u - rng.normal(0, 2, 2)) / rng.choice([0.1, 0.4])
        distances = np.sum(offsets**2, axis=1)
        weights = np.exp(-0.5 * (distances - distances.min()))
        assert_optimal_throughout(np.c_[np.ones(200), offsets], y, weights, seed)


def test_the_process_of_a_constant_is_the_quantile_function():
    y = np.random.default_rng(0).normal(size=500)
    ends, coefs = _simplex.process(np.ones((500, 1)), y, np.ones(500), 1e-4, 1 - 1e-4)
    assert np.array_equal(coefs[:, 0], np.sort(y))
    np.testing.assert_allclose(ends[:-1], np.arange(1, 500) / 500)


def test_a_process_with_more_pieces_than_were_foreseen():
    rng = np.random.default_rng(0)
    design = np.c_[np.ones(300), rng.normal(size=(300, 40))]
    data = design, rng.normal(size=300), np.ones(300)
    ends, coefs = _simplex.process(*data, 0.001, 0.999)
    assert len(ends) > 3 * 300 + 64
    np.testing.assert_allclose(
        coefs[np.searchsorted(ends, 0.99)], reference.solve(*data, 0.99), atol=1e-6
    )
