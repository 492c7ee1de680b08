"""Yıldırım (2008), and Kumar and Yıldırım (2009)."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mebmodels as meb
from mebmodels.solvers.weighted_away_step import exact_step
from tests.cases import random_problem


@pytest.mark.parametrize("method", ["frank-wolfe", "away-step"])
@pytest.mark.parametrize(("eps", "iterations"), [(1, 0), (0.1, 9), (0.01, 99), (0.001, 998)])
def test_iterations_on_the_simplex_are_those_of_table_3(method, eps, iterations):
    result = meb.solve(np.eye(1000), method, eps)
    assert (result.iterations, len(result.support)) == (iterations, iterations + 2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("method", "kind", "bound"),
    [
        *(("frank-wolfe", kind, lambda eps: 9 + 25 / eps) for kind in ("points", "balls")),
        *(("away-step", kind, lambda eps: 18 + 50 / eps) for kind in ("points", "balls")),
        ("vertex-direction", "points", lambda eps: 18 + 50 / eps),
    ],
)
def test_the_theorems_hold_along_a_whole_run(method, kind, bound, seed):
    problem = random_problem(kind, 200, 10, seed)
    history, exact = meb.solve(problem, method, history=True).history, meb.solve(problem).radius
    assert (1 + history.gap[0]) ** 2 - 1 <= 8
    assert history.lower_bound[0] ** 2 >= exact**2 / 3
    assert (history.iteration <= bound(history.gap.cummin())).all()


@pytest.mark.parametrize(
    ("method", "kind"),
    [
        *(
            (method, "points")
            for method in ("frank-wolfe", "away-step", "multiplicative", "vertex-direction")
        ),
        ("away-step", "balls"),
        ("weighted-away-step", "weighted"),
        ("core-set", "weighted"),
    ],
)
def test_the_dual_value_never_falls(method, kind):
    lower = meb.solve(random_problem(kind, 300, 10), method, eps=1e-4, history=True).history.lower_bound
    assert len(lower) > 4
    assert (np.diff(lower) >= -1e-13).all()


def test_badoiu_clarkson_is_within_its_bound_at_every_step():
    problem = random_problem("points", 200, 10)
    history = meb.solve(problem, "badoiu-clarkson", history=True).history
    assert (history.radius / meb.solve(problem).radius - 1 <= (history.iteration + 1) ** -0.5).all()


def test_equal_weights_make_the_weighted_method_the_plain_one():
    X = random_problem("points", 300, 10).points
    # Both start from a far pair; with the furthest row from the mean first, it is the same pair.
    X = X[np.argsort(-np.linalg.norm(X - X[np.linalg.norm(X - X[0], axis=1).argmax()], axis=1))]
    for _ in range(3):
        X = np.roll(X, -np.linalg.norm(X - X[0], axis=1).argmax(), axis=0)
    plain, weighted = (
        meb.solve(X, "away-step"),
        meb.solve(meb.WeightedPoints(X, np.full(300, 3.0)), "weighted-away-step"),
    )
    assert weighted.iterations == plain.iterations
    assert weighted.radius == pytest.approx(3 * plain.radius, rel=1e-12)


@pytest.mark.parametrize("mu", [0.2, 1 - 1e-13, 1.0, 3.0])
@pytest.mark.parametrize("delta", [0.5, -0.1])
def test_the_weighted_step_maximises_the_dual_along_its_line(mu, delta):
    def phi(step):
        return (1 - step) * (1 + (1 + delta) * mu * step / ((1 - step) * mu + step))

    best = minimize_scalar(lambda step: -phi(step), bounds=(-0.24, 1), options={"xatol": 1e-10}).x
    assert exact_step(mu, delta) == pytest.approx(best, abs=1e-6)


def test_tau_bounds_mu_star():
    problem = meb.datasets.generate("weighted-cube", 1000, 5)
    info = meb.solve(problem, "weighted-away-step").info
    assert info["tau"] == pytest.approx((problem.weights.min() / problem.weights.max()) ** 2)
    assert info["tau"] < info["mu_star"] < 1
