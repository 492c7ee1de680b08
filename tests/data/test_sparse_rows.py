import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels.data import sparse_rows

FIRST_ORDER = [
    "frank-wolfe",
    "away-step",
    "badoiu-clarkson",
    "weighted-away-step",
    "core-set",
    "multiplicative",
    "multiplicative:sieve_every=5",
    "vertex-direction:sieve_every=5",
    "excessive-gap",
    "excessive-gap:prox=entropy",
    "smoothing",
]


def scattered(points, dim, density, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(points, dim)) * (rng.random((points, dim)) < density)


def exact_squared_radius(X, center):
    return max(sum((Fraction(x) - Fraction(c)) ** 2 for x, c in zip(row, center, strict=True)) for row in X)


def exact_variance(X, dual):
    mass = np.array([Fraction(u) for u in dual])
    mass, rows = mass / mass.sum(), np.array([[Fraction(x) for x in row] for row in X])
    return mass @ ((rows - mass @ rows) ** 2).sum(axis=1)


@pytest.mark.parametrize("method", FIRST_ORDER)
def test_first_order_methods_bracket_the_dense_answer(method):
    X = scattered(300, 40, 0.1)
    X[:, 3] += 1e6
    X[5:, 7] += 2
    result = meb.solve(sp.csr_array(X), method, eps=1e-2)
    assert result.status == "optimal"
    assert result.lower_bound <= meb.solve(X).radius <= result.radius * (1 + 1e-10)
    assert np.linalg.norm(X - result.center, axis=1).max() <= result.radius


@given(
    st.integers(1, 12),
    st.integers(1, 9),
    st.sampled_from([0, 0.2, 0.6, 0.95]),
    st.sampled_from([1e-200, 1, 1e200]),
    st.sampled_from([0, 3, 1e9]),
    st.integers(0, 99),
)
def test_both_bounds_hold_in_exact_arithmetic(points, dim, density, scale, shift, seed):
    X = scattered(points, dim, density, seed)
    X[:, 0] += shift
    X *= scale
    result = meb.solve(sp.csr_array(X))
    assert result.status == "optimal"
    assert exact_squared_radius(X, result.center) <= Fraction(result.radius) ** 2
    assert Fraction(result.lower_bound) ** 2 <= exact_variance(X[result.support], result.dual)


@pytest.mark.parametrize("spread", [1, 12])
@pytest.mark.parametrize("kind", [meb.Balls, meb.WeightedPoints])
def test_balls_and_weighted_points_agree_with_dense(kind, spread):
    X = scattered(700, 60, 0.1)
    column = 10 ** np.random.default_rng(1).uniform(-spread, 0, 700)
    problem, radius = kind(sp.csc_array(X), column), meb.solve(kind(X, column)).radius
    result = meb.solve(problem)
    assert result.status == "optimal"
    assert result.radius == pytest.approx(radius, rel=1e-10)
    rough = meb.solve(problem, "away-step" if kind is meb.Balls else "weighted-away-step")
    assert rough.lower_bound <= radius <= rough.radius * (1 + 1e-10)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.float32])
@pytest.mark.parametrize("form", [sp.csr_matrix, sp.csc_array, sp.coo_array, sp.lil_matrix, sp.dia_array])
def test_the_simplex_in_any_format(form, dtype):
    assert meb.solve(form(np.eye(30, dtype=dtype))).radius == pytest.approx(math.sqrt(29 / 30), rel=1e-12)


def test_repeated_entries_add_up_and_the_matrix_is_left_as_it_was():
    X = sp.csr_array(([1.0, 2.0, 3.0], [1, 0, 1], [0, 3, 3]), shape=(2, 2))
    assert meb.solve(X).center == pytest.approx([1, 2])
    assert (X.data.tolist(), X.indices.tolist()) == ([1, 2, 3], [1, 0, 1])


@pytest.mark.parametrize("method", ["active-set", "away-step"])
def test_memory_follows_the_stored_values(method):
    rng = np.random.default_rng(0)
    places = rng.integers(10**5, size=(2, 10**6))
    X = sp.csr_array((rng.normal(size=10**6), tuple(places)), shape=(10**5, 10**5))
    meb.solve(X[:5], method)
    tracemalloc.start()
    result = meb.solve(X, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    squared = X.multiply(X).sum(axis=1) - 2 * (X @ result.center) + result.center @ result.center
    assert result.status == "optimal"
    assert result.radius == pytest.approx(math.sqrt(squared.max()), rel=1e-12)
    assert peak < 100e6


def test_a_support_too_large_to_hold_ends_with_true_bounds_and_advice(monkeypatch):
    monkeypatch.setattr(sparse_rows, "LARGEST_WORKING_SET", 600)
    X = sp.eye_array(2000)
    result = meb.solve(X)
    assert result.status == "inaccurate"
    assert result.lower_bound <= math.sqrt(1 - 1 / 2000) <= result.radius
    assert "smoothing" in result.info["message"]
    assert meb.solve(X, "smoothing").status == "optimal"


@pytest.mark.parametrize("method", ["socp", "socp:reduce=true", "interior-point"])
def test_methods_that_would_densify_name_those_that_do_not(method):
    with pytest.raises(meb.InputError, match=r"does not take sparse data.*active-set.*away-step"):
        meb.solve(sp.eye_array(3), method)


def test_a_model_cannot_finish_a_sieve_on_sparse_data():
    with pytest.raises(meb.InputError, match="sparse data"):
        meb.solve(sp.eye_array(3), "multiplicative:sieve_every=5,finish=primal-qp")


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (sp.csr_array([[1, 0], [0, 0], [0, np.nan]]), "NaN in row 2, column 1"),
        (sp.csr_array((0, 3)), "empty"),
        (sp.csr_array([[1j]]), "real numbers"),
        (sp.csr_array([[1e308], [-1e308]]), "too far apart"),
        (sp.csr_array(([1.0], [7], [0, 1]), shape=(1, 2)), "not a valid sparse matrix"),
    ],
)
def test_bad_input(X, message):
    with pytest.raises(meb.InputError, match=message):
        meb.solve(X)
