import numpy as np
import pandas as pd
import pytest

import mebmodels as meb


@pytest.mark.parametrize("build", [meb.Points, meb.solve])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        (np.zeros((3, 0)), "empty"),
        ([1, 2, 3], "reshape"),
        (np.zeros((2, 2, 2)), "shape"),
        ([[1, 2], [3, 4], [5]], "ragged: row 2"),
        ([[1, 2], [3, np.nan]], "NaN in row 1, column 1"),
        ([[1, 2], [-np.inf, 0]], "infinity in row 1, column 0"),
        ([[1, 2], [3, "four"]], "'four' in row 1"),
        ([[1, 2], [3, None]], "None in row 1"),
        ([[1, 2], [3, 4j]], "complex number 4j in row 1"),
        (np.ma.masked_equal([[1, 2], [3, 4]], 3), "masked value in row 1"),
        (pd.DataFrame({"x": pd.array([1, None], "Int64"), "y": [1.0, 2.0]}), "row 1"),
        ("points.csv", "meb.read"),
        ([[10**400, 0]], "too large"),
    ],
)
def test_bad_points_are_refused_with_their_row(build, data, message):
    with pytest.raises(meb.InputError, match=message):
        build(data)


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        (meb.Balls, [1, -2, 1], r"negative.*row 1 \(-2\)"),
        (meb.Balls, [1, 1], "2 values, but there are 3"),
        (meb.Balls, [1, 1, np.nan], "finite.*row 2"),
        (meb.WeightedPoints, [0, 1, -1], r"positive.*row 0 \(0\), row 2"),
        (meb.WeightedPoints, [1, 1, 1, 1], "4 values, but there are 3"),
        (meb.WeightedPoints, [1, 1e-90, 1], "1e-70.*row 1"),
    ],
)
def test_bad_radii_and_weights_are_refused_with_their_row(kind, values, message):
    with pytest.raises(meb.InputError, match=message):
        kind(np.eye(3), values)


def test_distances_that_no_double_holds_are_refused():
    with pytest.raises(meb.InputError, match="too far apart"):
        meb.solve([[1.7e308], [-1.7e308]])
