import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import mebmodels as meb
from mebmodels.plumbing import clock

X = np.random.default_rng(0).normal(size=(50, 3))
METHODS = [
    None,
    "smo",
    "dual-simplex",
    "frank-wolfe",
    "away-step",
    "excessive-gap",
    "excessive-gap:prox=entropy",
]


def rbf(A, B):
    return np.exp(-0.3 * cdist(A, B, "sqeuclidean"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0, 1e8])
def test_a_linear_kernel_gives_the_plain_ball(method, shift):
    plain, result = meb.solve(X + shift - shift), meb.solve(meb.KernelPoints(X + shift, "linear"), method)
    assert result.status == "optimal"
    assert result.lower_bound <= plain.radius and plain.lower_bound <= result.radius
    assert np.linalg.norm(X - result.center @ X, axis=1).max() == pytest.approx(result.radius)


@pytest.mark.parametrize("method", METHODS)
def test_the_rbf_ball_is_the_one_class_svm_at_nu_one_over_points(method):
    svm = pytest.importorskip("sklearn.svm").OneClassSVM(gamma=0.3, nu=1 / len(X), tol=1e-10).fit(X)
    u = svm.dual_coef_[0]
    radius = np.sqrt(1 - u @ rbf(svm.support_vectors_, svm.support_vectors_) @ u)
    problem = meb.KernelPoints(X, gamma=0.3)
    result = meb.solve(problem, method)
    assert result.status == "optimal"
    assert result.lower_bound - 1e-9 <= radius <= result.radius
    if method is None:
        expected = 2 - radius**2 - 2 * svm.score_samples(2 * X)
        assert problem.distances(result, 2 * X) ** 2 == pytest.approx(expected, abs=1e-6)


def test_a_quadratic_kernel_gives_the_ball_of_the_outer_products():
    products = np.einsum("ni,nj->nij", X, X).reshape(len(X), -1)
    problem = meb.KernelPoints(X, "poly", gamma=1, degree=2, coef0=0)
    assert meb.solve(problem).radius == pytest.approx(meb.solve(products).radius, rel=1e-10)


def test_a_name_a_function_and_a_matrix_agree():
    named, matrix = meb.KernelPoints(X, gamma=0.3), meb.KernelPoints(rbf(X, X), "precomputed")
    expected = named.distances(meb.solve(named), X + 1)
    for problem, new in [(meb.KernelPoints(X, rbf), X + 1), (matrix, rbf(X + 1, X))]:
        assert problem.distances(meb.solve(problem), new) == pytest.approx(expected)


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
def test_copies_of_one_point_have_radius_zero(kernel):
    result = meb.solve(meb.KernelPoints([[1, 2]] * 3, kernel))
    assert (result.status, result.radius) == ("optimal", 0)


@pytest.mark.parametrize("method", [None, "frank-wolfe", "away-step"])
def test_many_points_need_no_gram_matrix(method):
    problem = meb.KernelPoints(np.random.default_rng(0).normal(size=(10_000, 4)), gamma=0.1)
    tracemalloc.start()
    result = meb.solve(problem, method, eps=1e-2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.status == "optimal" and peak < 8 * 10_000**2 / 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2], [2, 1]], "precomputed"), "semidefinite"),
        (([[1, 0.5], [0, 1]], "precomputed"), "symmetric"),
        ((X, "precomputed"), "square"),
        ((X, lambda A, B: np.tanh(A @ B.T)), "semidefinite"),
        ((X, lambda A, B: 1.0), "must give a matrix"),
        ((X, "rfb"), "did you mean 'rbf'"),
        ((X, "rbf", -1), "gamma"),
    ],
)
def test_bad_kernels_are_refused(arguments, message):
    with pytest.raises(meb.InputError, match=message):
        meb.KernelPoints(*arguments)


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "precomputed", lambda A, B: A @ B.T])
def test_a_changed_array_is_solved_as_it_is_now(kernel):
    A = X @ X.T if kernel == "precomputed" else X.copy()
    problem = meb.KernelPoints(A, kernel)
    meb.solve(problem)
    A[0] *= 5
    A[:, 0] *= 5
    assert meb.solve(problem).radius == meb.solve(meb.KernelPoints(A.copy(), kernel)).radius
    A[1, 1] = -1 if kernel == "precomputed" else np.nan
    with pytest.raises(meb.InputError, match=r"semidefinite|NaN in row 1"):
        meb.solve(problem)


@pytest.mark.parametrize("method", ["excessive-gap", "smo", "active-set"])
def test_the_time_limit_holds_within_a_product(method, monkeypatch):
    """On this clock, time passes only as kernel values are computed: the whole matrix takes 9 seconds."""
    now = [0.0]

    def slow(A, B):
        now[0] += 1e-6 * len(A) * len(B)
        return np.equal.outer(A[:, 0], B[:, 0]).astype(float)

    problem = meb.KernelPoints(np.arange(3000)[:, None], slow)
    monkeypatch.setattr(clock, "perf_counter", lambda: now[0])
    started, result = now[0], meb.solve(problem, method, time_limit=4)
    assert result.status == "time_limit" and now[0] - started <= 5
    assert result.lower_bound <= np.sqrt(1 - 1 / 3000) <= result.radius
