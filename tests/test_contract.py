"""What holds for every method in the table."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ortho_group

import mebmodels as meb
from tests.cases import (
    BUILT_IN,
    EVERY_METHOD,
    HARD,
    brute_force_radius,
    degenerate_points,
    make,
    of_kind,
    random_problem,
    reach,
)

every_method = pytest.mark.parametrize(("kind", "method"), EVERY_METHOD)


@every_method
def test_the_answer_is_certified_and_the_data_untouched(kind, method):
    rng = np.random.default_rng(1)
    X, extra = rng.standard_normal((60, 4)), rng.uniform(0.2, 1, 60)
    before = X.copy(), extra.copy()
    problem = of_kind(kind, X, extra)
    result = meb.solve(problem, method, history=True)
    assert result.status == "optimal"
    assert 0 <= result.gap <= result.eps
    assert reach(problem, result.center).max() <= result.radius
    assert result.radius == pytest.approx(reach(problem, result.center).max(), rel=1e-14)
    assert result.dual.min() > 0 and result.dual.sum() == pytest.approx(1)
    assert len(set(result.support)) == len(result.dual)
    assert result.history.iloc[-1][["iteration", "radius"]].tolist() == [result.iterations, result.radius]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["radius"] == result.radius
    assert np.array_equal(X, before[0]) and np.array_equal(extra, before[1]) and X.flags.writeable


@every_method
def test_the_lower_bound_follows_from_the_dual_weights(kind, method):
    problem = random_problem(kind)
    result = meb.solve(problem, method)
    X = (problem.centers if kind == "balls" else problem.points)[result.support]
    mass = result.dual * (problem.weights[result.support] ** 2 if kind == "weighted" else 1)
    variance = mass @ ((X - mass @ X / mass.sum()) ** 2).sum(axis=1)
    radii = problem.radii[result.support] if kind == "balls" else np.zeros(len(X))
    mean = result.dual @ radii
    assert result.lower_bound == pytest.approx(
        mean + np.sqrt(variance - result.dual @ (radii - mean) ** 2), rel=1e-13
    )


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_bounds_bracket_the_answer_on_hard_inputs(case):
    problem, radius = make(**case), case["radius"]
    slack = 1e-15 if problem.kind == "points" else 1e-10  # the others' radii are given to 12 digits
    for method in BUILT_IN[problem.kind]:
        result = meb.solve(problem, method.name, max_iter=100_000)
        assert result.lower_bound <= radius * (1 + slack), result
        assert result.radius >= radius * (1 - slack), result
        if method.kind == "algorithm":
            assert result.status == "optimal", result


@pytest.mark.parametrize("method", [method.name for method in BUILT_IN["points"]])
@settings(max_examples=12)
@given(X=degenerate_points)
def test_bounds_bracket_a_brute_force_radius(method, X):
    result, radius = meb.solve(X, method), brute_force_radius(X)
    assert result.lower_bound <= radius * (1 + 1e-14) and radius <= result.radius * (1 + 1e-14)
    assert np.linalg.norm(X - result.center, axis=1).max() <= result.radius


@every_method
@settings(max_examples=4)
@given(
    seed=st.integers(0, 999),
    shift=st.sampled_from([1e6, -30.0, 0.0]),
    scale=st.sampled_from([1e-6, 3.0, 1e90]),
)
def test_the_answer_follows_the_data(kind, method, seed, shift, scale):
    """Translation, rotation, scaling, reordering and duplication, all at once."""
    rng = np.random.default_rng(seed)
    X, extra = rng.standard_normal((15, 3)), rng.uniform(0.2, 1, 15)
    exact = meb.solve(of_kind(kind, X, extra))
    rotation, order = ortho_group.rvs(3, random_state=rng), rng.permutation(np.r_[0:15, 0:5])
    moved = of_kind(
        kind, scale * (X[order] @ rotation + shift), extra[order] * (scale if kind == "balls" else 1)
    )
    result = meb.solve(moved, method)
    assert reach(moved, result.center).max() <= result.radius
    assert result.lower_bound / scale <= exact.radius * (1 + 1e-9)  # moving the data has rounded them
    assert result.radius / scale == pytest.approx(exact.radius, rel=2 * result.eps + 1e-9)
    error = np.linalg.norm(result.center / scale - shift - exact.center @ rotation)
    assert error <= 20 * np.sqrt(result.eps + 1e-9) * exact.radius


@every_method
def test_a_method_that_is_cut_short_says_so(kind, method):
    problem, max_iter = random_problem(kind, 100, 20), 2
    if method == "active-set":  # more rows in the support than in its first working set
        problem, max_iter = of_kind(kind, np.eye(600), np.ones(600)), 0
    exact, result = meb.solve(problem), meb.solve(problem, method, eps=1e-9, max_iter=max_iter)
    assert result.status == "iteration_limit" and result.gap > 1e-9
    assert result.lower_bound <= exact.radius and exact.lower_bound <= result.radius


@pytest.mark.parametrize(
    "method", ["active-set", "core-set", "smoothing", "interior-point", "socp", "away-step"]
)
def test_an_unreachable_eps_gives_the_best_answer_as_inaccurate(method):
    result = meb.solve(random_problem("points"), method, eps=1e-18)
    assert result.status == "inaccurate"
    assert result.gap < 1e-8
    assert result.info["message"]
