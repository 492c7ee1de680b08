"""Zhou, Toh and Sun (2003)."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import mebmodels as meb
from mebmodels.solvers import interior_point
from mebmodels.solvers.smoothing import aggregate
from tests.cases import random_problem

TABLE_1 = {400: 679.603173, 800: 916.972204, 1200: 1100.67759, 1600: 1253.31987, 2000: 1390.62927}


@pytest.mark.parametrize("method", ["smoothing", "interior-point", "interior-point:linear=direct"])
@pytest.mark.parametrize("dim", TABLE_1)
@pytest.mark.parametrize(("eps", "tolerance"), [(None, 1e-6), (1e-8, 1e-7)])
def test_the_objective_values_of_table_1(method, dim, eps, tolerance):
    with meb.threads(1):
        result = meb.solve(meb.datasets.generate("zhou", 1000, dim), method, eps)
    assert result.status == "optimal"
    assert result.radius == pytest.approx(TABLE_1[dim], rel=tolerance)
    assert method == "smoothing" or result.iterations <= 25


def test_the_preconditioner_has_about_the_rank_of_the_support():
    problem = meb.datasets.generate("zhou", 1000, 400)
    info = meb.solve(problem, "interior-point").info
    assert info["preconditioner_rank"] == pytest.approx(len(meb.solve(problem).support), rel=0.2)
    assert 2 < info["cg_iterations"] < 401


@given(seed=st.integers(0, 999), p=st.floats(1e-9, 1))
def test_the_smoothed_objective_is_sandwiched(seed, p):
    shape, x = random_problem("balls", seed=seed).scaled(), np.random.default_rng(seed).standard_normal(4)
    value = shape.objective(x)
    assert value - 1e-14 <= aggregate(shape, p, x).value <= value + p * (1 + np.log(shape.size))


def test_the_gradient_agrees_with_differences():
    shape, x = random_problem("balls").scaled(), np.full(4, 0.1)
    differences = approx_fprime(x, lambda y: aggregate(shape, 0.1, y).value)
    np.testing.assert_allclose(aggregate(shape, 0.1, x).gradient, differences, atol=1e-6)


def test_smoothing_makes_no_temporary_the_size_of_the_data():
    problem = meb.datasets.generate("zhou", 20_000, 100)
    meb.solve(problem, "smoothing", max_iter=1)
    tracemalloc.start()
    meb.solve(problem, "smoothing", max_iter=30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * problem.centers.nbytes


def test_a_failed_factorisation_gives_the_best_answer_so_far(monkeypatch):
    problem, direct, calls = random_problem("balls"), interior_point.Direct, []
    so_far = meb.solve(problem, "interior-point:linear=direct", max_iter=3)

    def failing(*arguments):
        calls.append(1)
        if len(calls) > 3:
            raise np.linalg.LinAlgError("not positive definite")
        return direct(*arguments)

    monkeypatch.setattr(interior_point, "Direct", failing)
    result = meb.solve(problem, "interior-point:linear=direct")
    assert (result.status, result.radius, result.info["message"]) == (
        "inaccurate",
        so_far.radius,
        "not positive definite",
    )
