"""Balls that rest on hundreds of rows."""

import numpy as np
import pytest
from scipy import sparse

import mebmodels as meb
from mebmodels.kernels import products
from mebmodels.plumbing import clock


def unit(X):
    return X / np.linalg.norm(X, axis=1, keepdims=True)


def gaussian(size, dim, dtype=np.float32):
    return np.random.default_rng(0).standard_normal((size, dim)).astype(dtype)


CASES = {
    "single precision": lambda: unit(gaussian(1500, 200)),
    "column-major": lambda: np.asfortranarray(unit(gaussian(900, 200))),
    "double precision": lambda: unit(gaussian(900, 300, np.float64)),
    "too many rows for one round": lambda: unit(gaussian(16_000, 155)),
    "fewer rows than dimensions": lambda: unit(gaussian(650, 700)),
    "repeated rows": lambda: unit(gaussian(700, 200))[np.random.default_rng(1).integers(700, size=1500)],
    "in a subspace": lambda: unit(gaussian(1200, 180) @ np.linalg.qr(gaussian(260, 180))[0].T),
    "corners of a cube": lambda: np.sign(gaussian(1200, 256)),
    "far from the origin": lambda: unit(gaussian(1000, 200)).astype(float) * 1e6 + 1e7,
}


@pytest.mark.parametrize("case", CASES)
def test_block_steps_end_on_a_basis_that_meets_the_conditions_of_optimality(case):
    X, sizes = CASES[case](), []
    result = meb.solve(X, callback=lambda step: sizes.append(step.core_size))
    X = X.astype(float)
    mean = result.dual @ X[result.support]
    assert result.status == "optimal" and (result.dual > 0).all()
    assert np.linalg.norm(X - mean, axis=1).max() == pytest.approx(result.radius, rel=1e-12)
    assert np.linalg.norm(X[result.support] - mean, axis=1) == pytest.approx(result.radius, rel=1e-12)
    assert len(result.support) <= X.shape[1] + 1
    assert max(sizes) > len(result.support) and result.info["pivots"] < 1200


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_a_regular_simplex_needs_no_pivot_for_most_of_its_corners(store):
    result = meb.solve(store(np.eye(1100)))
    assert result.status == "optimal" and result.info["pivots"] < 600
    assert result.radius == pytest.approx((1 - 1 / 1100) ** 0.5, rel=1e-12)
    assert result.dual == pytest.approx(np.full(1100, 1 / 1100))


def test_a_loose_eps_takes_few_factorisations(monkeypatch):
    X, calls, cholesky = unit(gaussian(1300, 400)), [], products.cholesky
    monkeypatch.setattr(products, "cholesky", lambda matrix: calls.append(1) or cholesky(matrix))
    result = meb.solve(X, eps=1e-4)
    assert result.status == "optimal" and result.radius == pytest.approx(1, abs=1e-4)
    assert 0 < len(calls) <= 6


def test_a_time_limit_ends_the_block_steps_with_the_best_bounds_so_far(monkeypatch):
    calls, cholesky, gaps = [], products.cholesky, []
    monkeypatch.setattr(products, "cholesky", lambda matrix: calls.append(1) or cholesky(matrix))
    monkeypatch.setattr(clock, "perf_counter", lambda: 1000.0 * len(calls))
    result = meb.solve(
        unit(gaussian(1500, 200)), time_limit=1500, callback=lambda step: gaps.append(step.gap)
    )
    assert result.status == "time_limit" and len(calls) == 2
    assert result.lower_bound < 1 + 1e-7 and result.radius > 1 - 1e-7
    assert result.gap == pytest.approx(min(gaps), rel=1e-3)


def test_rows_on_a_sphere_do_not_come_and_go_for_ever():
    result = meb.solve(unit(gaussian(8000, 64)))
    assert result.status == "optimal" and result.iterations <= 15
