import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mebmodels as meb
from tests.cases import HARD, degenerate_points, make, of_kind, reach

MINIBALL = {
    "almost_cospherical_points_10": 1.0000000000826874,
    "almost_cospherical_points_3": 1.0000000000753428,
    "cocircular_points_large_radius_2": 1062217257.671477,
    "cocircular_points_small_radius_2": 61063106.0164411,
    "cube_10": 2.5**0.5,
    "cube_12": 3**0.5,
    "longitude_latitude_model_3": 1.000000000079166,
    "random_points_5": 0.9934537860996195,
    "simplex_10": 0.9**0.5,
    "simplex_15": (14 / 15) ** 0.5,
}


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_hard_inputs_are_solved_but_for_the_rounding_of_the_centre(case):
    result = meb.solve(make(**case))
    rounding = np.abs(np.spacing(result.center)).sum()
    assert abs(result.radius - case["radius"]) <= result.eps * case["radius"] + rounding
    assert result.lower_bound == pytest.approx(case["radius"], rel=result.eps, abs=0)


@pytest.mark.parametrize("name", MINIBALL)
def test_the_test_inputs_of_miniball(shared, name):
    result = meb.solve(np.loadtxt(shared / "data" / "miniball" / f"{name}.data", skiprows=1, comments="//"))
    assert result.status == "optimal"
    assert result.radius == pytest.approx(MINIBALL[name], rel=1e-12)


def test_the_balls_of_zhou_toh_and_sun():
    assert meb.solve(meb.datasets.generate("zhou", 1000, 400)).radius == pytest.approx(679.60317, abs=5e-6)


def test_a_support_larger_than_the_working_set():
    result = meb.solve(np.eye(700))
    assert (result.status, len(result.support)) == ("optimal", 700)
    assert result.radius == pytest.approx((699 / 700) ** 0.5, rel=1e-13)


@pytest.mark.parametrize("outlier", [1e3, 1e200])
def test_an_outlier_that_the_sample_missed(outlier):
    X = np.zeros((100_000, 2))
    X[::2, 1], X[77_777, 0] = 1e-200, outlier
    assert meb.solve(X).radius == pytest.approx(outlier / 2, rel=1e-14)


def test_a_huge_constant_column_hides_nothing():
    result = meb.solve([[1e200, 0], [1e200, 2e-200], [1e200, 1e-200]])
    assert result.radius == pytest.approx(1e-200, rel=1e-14, abs=0)


@pytest.mark.parametrize("kind", ["points", "balls", "weighted"])
@settings(max_examples=150)
@given(X=degenerate_points, seed=st.integers(0, 999), noise=st.sampled_from([0, 1e-15, 1e-11, 1e-8, 1e-5]))
def test_degenerate_and_nearly_degenerate_input_is_solved(kind, X, seed, noise):
    rng = np.random.default_rng(seed)
    problem = of_kind(kind, X + noise * rng.standard_normal(X.shape), rng.integers(1, 4, len(X)))
    result = meb.solve(problem)
    assert result.status == "optimal"
    assert reach(problem, result.center).max() <= result.radius


@given(seed=st.integers(0, 999), dim=st.integers(1, 30))
def test_weights_of_very_different_sizes(seed, dim):
    rng = np.random.default_rng(seed)
    assert (
        meb.solve(meb.WeightedPoints(rng.standard_normal((900, dim)), 10 ** rng.uniform(-6, 6, 900))).status
        == "optimal"
    )


@pytest.mark.parametrize("generator", ["ball", "sphere", "clusters", "weighted-gaussian", "zhou"])
@pytest.mark.parametrize("dim", [2, 12])
def test_skipping_rows_never_misses_the_furthest(generator, dim):
    problem = meb.datasets.generate(generator, 50_000, dim)
    result = meb.solve(problem)
    assert result.status == "optimal"
    assert reach(problem, result.center).max() <= result.radius
