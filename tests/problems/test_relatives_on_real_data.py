"""A confined centre and a ball with outliers, against models that share no code with the package."""

import cvxpy as cp
import numpy as np
import pytest

import mebmodels as meb


@pytest.fixture(params=["wine", "ionosphere.mat", "bunny.ply"])
def X(request):
    if request.param == "wine":
        return meb.datasets.sample("wine").points
    return meb.read(request.getfixturevalue("shared") / "data" / request.param).points.astype(float)


def optimum(X, cost, constrain=lambda c: []):
    """Of cost(the squared distances less ‖c‖²) + ‖c‖², on data of the size 1."""
    mean, size = X.mean(axis=0), np.ptp(X, axis=0).max()
    A, c = (X - mean) / size, cp.Variable(X.shape[1])
    problem = cp.Problem(
        cp.Minimize(cp.sum_squares(c) + cost((A**2).sum(axis=1) - 2 * A @ c)), constrain(mean + size * c)
    )
    return (
        size * problem.solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11) ** 0.5
    )


def test_the_confined_centre(X):
    lower, upper = np.quantile(X, [0.1, 0.9], axis=0)
    normal = np.ones(X.shape[1])
    offset = np.quantile(X @ normal, 0.2)
    result = meb.solve(meb.Confined(X, lower, upper, normal, offset))
    expected = optimum(X, cp.max, lambda c: [lower <= c, c <= upper, normal @ c <= offset])
    assert result.status == "optimal" and result.radius == pytest.approx(expected, rel=1e-7)
    assert any(prices.any() for prices in result.prices.values()) and result.lower_bound > meb.solve(X).radius


def test_the_ball_with_outliers(X):
    k = len(X) // 10
    result = meb.solve(meb.SoftBall(X, k / len(X)))
    expected = optimum(X, lambda values: cp.sum_largest(values, k) / k)
    assert result.status == "optimal" and result.objective == pytest.approx(expected, rel=1e-7)
