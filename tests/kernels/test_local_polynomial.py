"""The local polynomial kernels against plain NumPy, and against the cold simplex."""

import numpy as np
import pytest

from mono.unobservable._smoothing import exponents
from mono_cy import _influence, _local_polynomial, _simplex
from tests.reference import quantile_regression as reference

RNG = np.random.default_rng(0)
U = RNG.normal(0, 2, (3, 203))


def terms(offsets, powers):
    return np.ascontiguousarray(np.prod(offsets.T[:, None] ** powers, axis=2))


def test_the_kernel_is_the_exponential_to_13_digits_out_to_its_cap():
    u = np.array([np.linspace(0, 25, 5001), np.zeros(5001)])
    constant, origin = np.zeros((1, 2), dtype=np.intp), np.zeros((1, 2))
    kernel = _local_polynomial.weighted_terms(u, constant, origin)[0, 0]
    exact = np.exp(-0.5 * np.minimum(u[0], _local_polynomial.FAR) ** 2)
    np.testing.assert_allclose(kernel, exact, rtol=1e-13)


def test_weighted_terms():
    powers, points = np.array([[0, 0, 0], [2, 1, 0]], dtype=np.intp), U.T[:4].copy()
    found = _local_polynomial.weighted_terms(U, powers, points)
    for m, point in enumerate(points):
        offsets = U - point[:, None]
        kernel = np.exp(-0.5 * np.sum(offsets[:2] ** 2, axis=0))
        np.testing.assert_allclose(found[:, m], kernel * terms(offsets, powers).T)


def test_own_cdfs_with_tied_y():
    u, powers = U / 2, exponents(3, 1)
    y = np.sort(RNG.integers(40, size=u.shape[1]))
    weights = []
    for point in u.T:
        design = terms(u - point[:, None], powers)
        weighted = design.T * np.exp(-0.5 * np.sum((u.T - point) ** 2, axis=1))
        weights.append(np.linalg.solve(weighted @ design, weighted)[0])
    cdfs, own = _local_polynomial.own_cdfs(u, powers, y.searchsorted(y, "right") - 1)
    np.testing.assert_allclose(
        cdfs, (y <= y[:, None]) @ np.transpose(weights), atol=1e-9
    )
    np.testing.assert_allclose(own, np.diagonal(weights), atol=1e-9)


@pytest.mark.parametrize("variables", [1, 2])
def test_neighbours(variables):
    u, points = U[:variables], RNG.normal(0, 3, (300, variables))
    points[1], shares = u[:, -1], np.r_[0, 1, RNG.random(298)]
    kernels = np.exp(-0.5 * np.sum((u - points[:, :, None]) ** 2, axis=1))
    totals = np.cumsum(kernels, axis=1)
    expected = np.sum(totals < shares[:, None] * totals[:, -1:], axis=1)
    found = _local_polynomial.neighbours(u, points, shares)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("variables", [1, 2, 3])
@pytest.mark.parametrize("kind", ["smooth", "tied y", "lattice", "outlier"])
def test_a_snake_of_fits_equals_fitting_each_from_nothing(variables, kind):
    rng = np.random.default_rng(variables)
    u = rng.normal(0, 1.5, (variables, 300))
    y = u.sum(axis=0) + rng.normal(size=300)
    y = y.round() if kind in ("tied y", "lattice") else y
    u = u.round() if kind == "lattice" else u
    y[0] = 1e30 if kind == "outlier" else y[0]
    points, nodes = rng.normal(0, 0.5, (8, variables - 1)), np.linspace(-1, 1, 9)
    taus, powers = rng.uniform(0.45, 0.55, (8, 9)), exponents(variables, 1)
    kernels = np.exp(-0.5 * (u[-1] - nodes[:, None]) ** 2)
    found = _local_polynomial.quantiles(
        u, powers, y, points, nodes[:, None], kernels, taus
    )
    for (m, j), fitted in np.ndenumerate(found):
        offsets = u - np.append(points[m], nodes[j])[:, None]
        weights = np.exp(-0.5 * np.sum(offsets**2, axis=0))
        problem = terms(offsets, powers), y, weights, taus[m, j]
        assert fitted == pytest.approx(_simplex.solve(*problem)[0][0], abs=1e-8)
        if kind == "smooth" and m == j:
            assert fitted == pytest.approx(reference.solve(*problem)[0], abs=1e-8)


def test_the_influence_sums():
    start, left, right, cdfs = RNG.normal(0.5, 1, (4, 6, 19))
    ends, found = np.array([0, 3, 3, 9, 17, 18], dtype=np.intp), start.copy()
    _influence.add_cdf_scores(found, left, right, cdfs, ends)
    scores = (np.arange(19) <= ends[:, None]) - cdfs.clip(0, 1)
    np.testing.assert_allclose(found, start + left * right * scores)

    (factors, taus), weights, ranks = RNG.random((2, 6, 4)), left[:4], RNG.random(19)
    found = start.copy()
    _influence.add_quantile_scores(found, factors, taus, weights, ranks)
    scores = taus[..., None] - (ranks <= taus[..., None])
    expected = np.einsum("ij,jk,ijk->ik", factors, weights, scores)
    np.testing.assert_allclose(found, start + expected)


def test_the_kernels_check_their_shapes():
    u, powers, y = np.zeros((2, 5)), np.zeros((1, 2), dtype=np.intp), np.zeros(5)
    wrong, rows = np.zeros((3, 3)), np.arange(5, dtype=np.intp)
    calls = [
        lambda: _local_polynomial.weights(u, powers, wrong),
        lambda: _local_polynomial.weights(wrong, powers, wrong),
        lambda: _local_polynomial.weighted_terms(u, powers, wrong),
        lambda: _local_polynomial.own_cdfs(u, powers, rows + 1),
        lambda: _local_polynomial.neighbours(u, wrong, y[:3]),
        lambda: _local_polynomial.processes(u, powers, y[:4], u, 0.1, 0.9),
        lambda: _local_polynomial.quantiles(u, powers, y, wrong, wrong, wrong, wrong),
        lambda: _local_polynomial.ranks(u, powers, y, y[:4], 0.1, 0.9),
        lambda: _local_polynomial.equivalent_kernels(u, rows[2:3, None].copy()),
        lambda: _influence.add_cdf_scores(wrong, wrong, wrong, wrong, rows),
        lambda: _influence.add_quantile_scores(wrong, wrong, wrong, u, y),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="not fit"):
            call()
