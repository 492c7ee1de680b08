"""A certificate is about the data as they are, though their owner changes them between two solves."""

import numpy as np
import pytest
from scipy.sparse import csr_array

import mebmodels as meb
from mebmodels.separation import Hulls, Margin

MAKERS = {
    "points": lambda A, v, Q: meb.Points(A),
    "balls": lambda A, v, Q: meb.Balls(A, v),
    "weighted": lambda A, v, Q: meb.WeightedPoints(A, v),
    "geo": lambda A, v, Q: meb.GeoPoints(A.ravel()[:12], v),
    "ellipsoids": lambda A, v, Q: meb.Ellipsoids(A, Q),
    "halves": lambda A, v, Q: meb.HalfEllipsoids(A, Q, -A, v),
    "intersections": lambda A, v, Q: meb.EllipsoidIntersections(A[:11], A[1:], Q[:11]),
    "union": lambda A, v, Q: meb.Union(A, meb.Balls(A, v), meb.HalfEllipsoids(A, Q, -A, v)),
    "polytope": lambda A, v, Q: meb.EnclosingPolytope(A, A, v),
    "ellipsoid": lambda A, v, Q: meb.EnclosingEllipsoid(A),
    "soft": lambda A, v, Q: meb.SoftBall(A, 0.25),
    "soft kernel": lambda A, v, Q: meb.SoftBall(meb.KernelPoints(A, "poly"), 0.25),
    "confined": lambda A, v, Q: meb.Confined(meb.Balls(A, v), lower=1),
    "hulls": lambda A, v, Q: Hulls(A[:1], A[1:2]),
    "margin": lambda A, v, Q: Margin(A[:2], [0, 1], intercept=True),
    **{name: lambda A, v, Q, name=name: meb.KernelPoints(A, name) for name in ("poly", "rbf", "linear")},
}


def arrays():
    rng = np.random.default_rng(0)
    return rng.standard_normal((12, 2)), rng.uniform(1, 2, 12), np.tile(np.diag([0.001, 0.002]), (12, 1, 1))


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_second_solve_is_that_of_a_new_problem(make):
    A, v, Q = arrays()
    problem = make(A, v, Q)
    first = meb.solve(problem)
    A *= [3, 0.5]
    v *= v
    Q /= 2
    second, fresh = meb.solve(problem), meb.solve(make(A.copy(), v.copy(), Q.copy()))
    assert second.status == "optimal" and abs(first.radius / fresh.radius - 1) > 1e-4
    assert second.radius == pytest.approx(fresh.radius, rel=1e-7)


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_nan_that_comes_later_is_refused(make):
    A, v, Q = arrays()
    meb.solve(problem := make(A, v, Q))
    A[0, 0] = np.nan
    with pytest.raises(meb.InputError):
        meb.solve(problem)


@pytest.mark.parametrize("name", ["balls", "weighted", "union", "polytope"])
def test_a_negative_value_that_comes_later_is_refused(name):
    A, v, Q = arrays()
    problem = MAKERS[name](A, v, Q)
    v[3] = -1
    with pytest.raises(meb.InputError, match="row 3"):
        meb.solve(problem)


def test_sparse_values_are_checked_again_and_not_copied():
    matrix = csr_array(arrays()[0])
    problem = meb.Points(matrix)
    assert np.shares_memory(problem.points.data, matrix.data)
    matrix.data[5] = np.inf
    with pytest.raises(meb.InputError, match="row 2"):
        meb.solve(problem)


def test_a_model_keeps_the_data_that_it_was_built_from():
    A = np.array([[0.0, 0], [6, 8]])
    model = meb.model(A)
    A *= 100
    model.problem.solve(solver="CLARABEL")
    assert model.certificate().radius == pytest.approx(5) and model.certificate().gap < 1e-6
