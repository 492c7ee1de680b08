import json
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels import registry
from tests.cases import HARD, KINDS, degenerate_points, make, of_kind, random_problem, reach

METHODS = [method.name for method in registry.taking("confined")]
REGION = {
    "lower": [0.5, -np.inf, -1, -1],
    "upper": [2, 2, -0.3, np.inf],
    "normals": [[1, 2, 0, 1], [-30, 10, 10, 0]],
    "offsets": [-1, -35],
}


def independent(problem, lower, upper, normals, offsets):
    """The radius, and the prices of the half-spaces."""
    c, r = cp.Variable(problem.dim), cp.Variable()
    distances = cp.norm(problem.points - np.ones((problem.size, 1)) @ c[None], axis=1)
    inside = np.array(normals) @ c <= offsets
    enclosed = cp.multiply(getattr(problem, "weights", 1), distances) + getattr(problem, "radii", 0) <= r
    box = [c >= np.maximum(lower, -50), c <= np.minimum(upper, 50)]
    return cp.Problem(cp.Minimize(r), [enclosed, inside, *box]).solve(
        solver="CLARABEL", tol_feas=1e-10, tol_gap_abs=1e-10, tol_gap_rel=1e-10
    ), inside.dual_value


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_is_certified_and_inside(kind, method):
    problem = random_problem(kind)
    result, (radius, prices) = (
        meb.solve(meb.Confined(problem, **REGION), method),
        independent(problem, **REGION),
    )
    assert result.status == "optimal" and 0 <= result.gap <= result.eps
    assert (
        result.lower_bound - 1e-7 <= radius <= result.radius + 1e-7
        and radius > 1.05 * meb.solve(problem).radius
    )
    assert result.radius >= reach(problem, result.center).max() == pytest.approx(result.radius, rel=1e-14)
    assert (REGION["lower"] <= result.center).all() and (result.center <= REGION["upper"]).all()
    assert (REGION["normals"] @ result.center <= REGION["offsets"]).all()
    assert not any(values.any() for values in result.violations.values())
    assert result.prices["offsets"] == pytest.approx(prices, abs=1e-3 if result.eps < 1e-5 else 0.1)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["prices"].keys() == {
        "lower",
        "upper",
        "offsets",
    }


@pytest.mark.parametrize("kind", KINDS)
def test_a_price_is_the_slope_of_the_radius(kind):
    problem = random_problem(kind)
    result, looser = (meb.solve(meb.Confined(problem, lower=lower)) for lower in (1, [1, 1 - 1e-5, 1, 1]))
    assert (result.radius - looser.radius) / 1e-5 == pytest.approx(result.prices["lower"][1], abs=1e-4)
    assert result.prices["lower"].any()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=15)
@given(X=degenerate_points, kind=st.sampled_from(KINDS), seed=st.integers(0, 999))
def test_no_lower_bound_passes_the_optimum(method, X, kind, seed):
    """Small integers make faces parallel, equal or all through one point, and regions flat."""
    rng = np.random.default_rng(seed)
    problem, inside = of_kind(kind, X, rng.integers(1, 4, len(X))), rng.integers(-3, 4, X.shape[1])
    normals = rng.choice([-2, -1, 1], size=(4, X.shape[1]))
    region = (
        inside - rng.integers(3, size=len(inside)),
        inside + 1,
        normals,
        normals @ inside + rng.integers(2, size=4),
    )
    result, radius = (
        meb.solve(meb.Confined(problem, *region), method, max_iter=300),
        independent(problem, *region)[0],
    )
    assert result.lower_bound - 1e-7 <= radius <= result.radius + 1e-7
    assert result.status == "optimal" or method != "confined-active-set"


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_a_region_that_holds_the_free_centre_changes_nothing_on_hard_inputs(case):
    problem = make(**case)
    result = meb.solve(meb.Confined(problem, problem.points.min(axis=0), problem.points.max(axis=0)))
    assert result.status == "optimal"
    assert result.lower_bound <= case["radius"] * (1 + 1e-10) and result.radius >= case["radius"] * (
        1 - 1e-10
    )


@pytest.mark.parametrize(
    ("shift", "scale", "away"), [(2.0**30, 1, 3), (0, 1e-200, 3), (0, 1e200, 3), (0, 1, 1e12)]
)
def test_the_bound_holds_in_rational_arithmetic_at_any_scale(shift, scale, away):
    """Two points, and a face parallel to the segment between them."""
    X, offset = np.array([[4.0, -3], [-4, 3]]) * scale + shift, -5 * away * scale + 7 * shift
    result = meb.solve(meb.Confined(X, normals=[3, 4], offsets=offset))
    (x, y), (a, b) = ([Fraction(value) for value in point] for point in (result.center, X[0]))
    assert result.status == "optimal" and 3 * x + 4 * y <= Fraction(offset)
    squared = (
        (a - Fraction(shift)) ** 2
        + (b - Fraction(shift)) ** 2
        + (Fraction(offset) - 7 * Fraction(shift)) ** 2 / 25
    )
    assert Fraction(result.lower_bound) ** 2 <= squared * (1 + Fraction(1, 10**15)) and result.gap < 1e-6


def test_faces_that_meet_only_up_to_rounding_leave_their_point():
    result = meb.solve(meb.Confined([[0, 0], [5, 5]], lower=[0.1, 0.2], normals=[1, 1], offsets=0.3))
    assert result.status == "optimal" and result.center == pytest.approx([0.1, 0.2], rel=1e-14)
    assert 0 < result.violations["offsets"][0] < 1e-15


def test_the_region_is_the_problem_s_own_copy():
    lower = np.array([-9.0, 3.0])
    problem = meb.Confined([[-4, 0], [4, 0]], lower)
    lower[:] = 9
    assert meb.solve(problem).radius == pytest.approx(5)


@pytest.mark.parametrize("method", METHODS)
def test_copies_of_one_point_are_ruled_by_the_heaviest(method):
    result = meb.solve(meb.Confined(meb.WeightedPoints(np.zeros((3, 2)), [1, 4, 2]), lower=[3, 4]), method)
    assert (result.status, result.lower_bound) == ("optimal", pytest.approx(20))


def test_a_centre_outside_the_region_has_no_finite_radius():
    problem = meb.Confined([[-4, 0], [4, 0]], lower=[-9, 3])
    assert meb.certify(problem, [0, 0]).radius == np.inf
    assert 5 <= meb.certify(problem, [0, 3 - 1e-9]).radius < 5 + 1e-12
    assert meb.certify(problem, [4, 6]).gap == pytest.approx(1)


def test_the_command_line_takes_and_draws_a_region(cli, tmp_path):
    (path := tmp_path / "in.csv").write_text("x,y\n-4,0\n4,0\n")
    for region in (
        ["--lower", "-inf,3"],
        ["--upper", -3, "--lower", -3],
        ["--halfspace", "0,2,-6", "--halfspace", "1,0,9"],
    ):
        run = cli("solve", path, *region, "--json", "--plot", tmp_path / "a.svg")
        assert json.loads(run.out)["radius"] == pytest.approx(58**0.5 if "--upper" in region else 5)
        assert "region" in (tmp_path / "a.svg").read_text()
    assert "3 numbers" in cli("solve", path, "--halfspace", "1,2").err


def test_every_method_is_compared_and_explained():
    problem = meb.Confined(random_problem("balls"), **REGION)
    assert meb.compare(problem, METHODS)["status"].tolist() == ["optimal"] * len(METHODS)
    assert all(meb.explain(method, problem).result.status == "optimal" for method in METHODS)


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"lower": [0, 2], "upper": 1}, r"empty.*lower\[1\], upper\[1\]"),
        (
            {"lower": 0, "normals": [[1, -1], [1, 1]], "offsets": [5, -1e-9]},
            r"lower\[0\], lower\[1\], half-space 1",
        ),
        ({"lower": np.inf}, "finite or -inf"),
        ({"upper": [1, np.nan]}, "finite or inf"),
        ({"upper": [1, 2, 3]}, "2 dimensions"),
        ({"normals": [[1, 0]]}, "both"),
        ({"normals": [[0, 0]], "offsets": [1]}, "zero"),
        ({"normals": [[1, 0, 0]], "offsets": [1]}, "shape"),
    ],
)
def test_a_bad_region_is_refused(region, message):
    with pytest.raises(meb.InputError, match=message):
        meb.Confined([[0, 0], [1, 1]], **region)
