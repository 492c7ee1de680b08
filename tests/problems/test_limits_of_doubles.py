"""Input at the edge of double precision gets the right answer or a refusal, never a wrong one."""

import numpy as np
import pytest

import mebmodels as meb

X = np.random.default_rng(0).standard_normal((10, 2))


@pytest.mark.parametrize("method", ["active-set", "core-set"])
@pytest.mark.parametrize("heavy", [2e5, 2e7, 2e9])
@pytest.mark.parametrize("side", [1, -1])
def test_the_centre_is_rounded_toward_a_heavy_point(method, heavy, side):
    result = meb.solve(meb.WeightedPoints([[5e6], [5e6 + side]], [heavy, 1]), method)
    assert result.radius == pytest.approx(heavy / (heavy + 1), rel=2 * np.spacing(5e6))


@pytest.mark.parametrize("dtype", [np.int64, np.uint64, object])
def test_an_integer_that_no_double_holds_is_refused(dtype):
    with pytest.raises(meb.InputError, match=r"1152921504606847076 in row 1.*offset"):
        meb.solve(np.array([[2**60], [2**60 + 100]], dtype))
    assert meb.solve(np.array([[2**60], [2**60 + 512]], dtype)).radius == pytest.approx(256)


def test_a_column_of_nanosecond_stamps_gets_a_note(cli, tmp_path):
    (file := tmp_path / "t.csv").write_text("t\n1700000000000000001\n1700000000000000101\n")
    assert "rounded to steps of 256" in cli("solve", file).err


@pytest.mark.parametrize(
    "problem",
    [meb.Points(X), meb.Ellipsoids(X, np.eye(2)), meb.EnclosingPolytope(X, *meb.EnclosingPolytope.box(2))],
)
def test_a_centre_whose_squares_overflow_is_refused(problem):
    with pytest.raises(meb.InputError, match="1e60 times further"):
        meb.certify(problem, [1e200, 0])


@pytest.mark.parametrize("scale", [1e-170, 1e170])
def test_a_default_gamma_that_no_double_holds_is_refused(scale):
    with pytest.raises(meb.InputError, match="rescale"):
        meb.KernelPoints(X * scale, "rbf")
