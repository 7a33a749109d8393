"""The certified solver may give up, but whatever it proves is the optimum."""

import numpy as np
import pytest

from mono_cy import _certified_quantile, _simplex
from tests.kernels.test_simplex import KINDS, problem
from tests.reference import quantile_regression as reference


def local_problem(seed, p, n=400):
    """A kernel-weighted problem, and the basis of its neighbour."""
    rng = np.random.default_rng([seed, p])
    design = np.c_[np.ones(n), rng.normal(0, 2, (n, p - 1))]
    y, tau = design.sum(axis=1) + rng.standard_t(3, n), rng.uniform(0.1, 0.9)
    weights, nearby = (
        np.exp(-0.5 * np.sum((design[:, 1:] - centre) ** 2, axis=1) / p)
        for centre in (0.0, 0.2)
    )
    return design, y, weights, tau, _simplex.solve(design, y, nearby, tau + 0.02)[1]


@pytest.mark.parametrize("p", [2, 3, 4, 5])
def test_from_a_neighbours_basis_it_usually_proves_what_linprog_finds(p):
    problems = [local_problem(seed, p) for seed in range(20)]
    found = [(data, _certified_quantile.solve(*data)) for data in problems]
    proved = [(data, coef) for data, coef in found if coef is not None]
    assert len(proved) >= 15
    for data, coef in proved:
        np.testing.assert_allclose(coef, reference.solve(*data[:4]), atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_on_degenerate_data_it_agrees_with_the_simplex_or_gives_up(kind):
    given_up = 0
    for seed in range(500):
        design, y, weights, tau = problem(kind, seed)
        start = np.random.default_rng(seed).integers(len(y), size=design.shape[1])
        coef = _certified_quantile.solve(design, y, weights, tau, start)
        given_up += coef is None
        if coef is not None:
            exact = _simplex.solve(design, y, weights, tau)[0]
            np.testing.assert_allclose(coef, exact, atol=1e-8, err_msg=str(seed))
    assert given_up > 0


@pytest.mark.parametrize("seed", range(20))
def test_a_difference_below_single_precision_is_never_taken_for_proof(seed):
    design, y, weights, _, _ = local_problem(seed, 3)
    ends, coefs = _simplex.process(design, y, weights, 0.3, 0.7)
    basis = _simplex.solve(design, y, weights, ends[5] - 1e-9)[1]
    assert not np.allclose(coefs[5], coefs[6], atol=1e-9, rtol=0)
    assert _certified_quantile.solve(design, y, weights, ends[5] + 1e-9, basis) is None


def test_a_row_closer_to_the_fit_than_single_precision_leaves_it_unproved():
    design, y, weights, tau, _ = local_problem(0, 3)
    coef, basis, _ = _simplex.solve(design, y, weights, tau)
    np.testing.assert_allclose(
        _certified_quantile.solve(design, y, weights, tau, basis), coef
    )
    row = np.argmax(np.where(np.isin(np.arange(len(y)), basis), 0, weights))
    y[row] = design[row] @ coef + 1e-9 * np.sign(y[row] - design[row] @ coef)
    assert _certified_quantile.solve(design, y, weights, tau, basis) is None


def test_it_checks_its_input():
    design, y, weights, tau, basis = local_problem(0, 3)
    for wrong in (
        (2 * design, y, weights, tau, basis),
        (design, y, 2 * weights, tau, basis),
        (design, y, weights, tau, basis[:2]),
    ):
        with pytest.raises(ValueError, match="this needs"):
            _certified_quantile.solve(*wrong)
    assert _certified_quantile.solve(design, y, weights, tau, basis + len(y)) is None
