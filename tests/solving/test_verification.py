import json

import numpy as np
import pytest
import scipy.sparse

import mebmodels as meb

CLOSED_FORMS = [
    (meb.Points([[0, 0], [6, 8], [3, 3]]), [3, 4], 5),
    (meb.Points(np.array([[0, 0], [6, 8]], np.float32)), [3, 4], 5),
    (meb.Balls([[0, 0], [10, 0], [5, 1]], [1, 3, 0.5]), [6, 0], 7),
    (meb.Balls([[0, 0], [1, 0]], [5, 1]), [0, 0], 5),
    (meb.WeightedPoints([[0, 0], [4, 0]], [1, 3]), [3, 0], 3),
    (meb.Points([[1, 2]] * 3), [1, 2], 0),
]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("problem", "center", "radius"), CLOSED_FORMS)
def test_the_bounds_bracket_the_closed_form(problem, center, radius, exact):
    certificate = meb.certify(problem, center, exact=exact)
    assert certificate.lower_bound <= radius <= certificate.radius
    assert certificate.gap < 1e-13
    assert not exact or certificate.radius == radius


@pytest.mark.parametrize("exact", [False, True])
def test_the_gap_is_the_true_error_of_a_poor_centre(exact):
    assert meb.certify([[-1, 0], [1, 0]], [0.5, 0], exact=exact).gap == pytest.approx(0.5)


def test_a_proof_skips_the_rows_that_are_well_inside():
    X = np.random.default_rng(0).standard_normal((100_000, 5))
    certificate = meb.certify(X, meb.solve(X), exact=True)
    assert certificate.exact_rows <= 6
    assert np.linalg.norm(X - certificate.center, axis=1).max() <= certificate.radius
    assert certificate.gap < 1e-12


def test_a_proof_refuses_what_it_cannot_prove():
    with pytest.raises(meb.InputError, match="exact=True needs the data in one dense array"):
        meb.certify(scipy.sparse.eye_array(3).tocsr(), [0, 0, 0], exact=True)
    with pytest.raises(meb.InputError, match=r"exact=True needs .* not GeoPoints"):
        meb.certify(meb.GeoPoints([0, 10], [0, 10]), [5, 5], exact=True)


@pytest.mark.parametrize(
    ("points", "center", "cause"),
    [
        ([[0, 0], [1, 1]], [0], "2 dimensions"),
        ([[0, 0], [1, 1]], [0, np.nan], "finite"),
        ([[0, 0], [1, np.nan]], [0, 0], "NaN in row 1"),
        ([[1e308], [1.1e308]], [-1e308], "beyond the range"),
    ],
)
def test_bad_input_is_named(points, center, cause):
    with pytest.raises(meb.InputError, match=cause):
        meb.certify(points, center, exact=True)


def test_proofs_agree_with_the_answers_to_the_hard_inputs(shared):
    for case in json.loads((shared / "data" / "hard-inputs.json").read_text()):
        problem = meb.Balls(case["points"], case["radii"]) if "radii" in case else meb.Points(case["points"])
        problem = meb.WeightedPoints(case["points"], case["weights"]) if "weights" in case else problem
        certificate = meb.certify(problem, meb.solve(problem), exact=True)
        expected = pytest.approx(case["radius"], rel=1e-9, abs=0)
        assert (certificate.lower_bound, certificate.radius) == (expected, expected), case["name"]
