"""A bound for each block of rows gives the answers that a distance for each row gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels.data import rows as rows_module
from mebmodels.data.rows import Rows
from tests.kernels.test_forms import in_both_forms


@pytest.fixture(autouse=True)
def blocks_from_few_rows(monkeypatch):
    monkeypatch.setattr(rows_module, "_BLOCKS_FROM", 2)


@given(size=st.integers(2, 1200), dim=st.sampled_from([1, 2, 3, 5, 8, 9, 16]))
def test_each_block_has_its_largest_norm(size, dim):
    X = meb.Points(np.random.default_rng([size, dim]).standard_normal((size, dim))).points
    plain, compiled = in_both_forms(lambda: [Rows.framed(X, "X", coarse=True)[1]])
    norms = Rows.framed(X, "X")[1]
    assert plain == compiled == [[norms[first : first + 16].max() for first in range(0, size, 16)]]


@settings(max_examples=40)
@given(
    name=st.sampled_from(["gaussian", "cube", "ball", "clusters"]),
    size=st.sampled_from([40, 60_001, 150_007]),
    dim=st.sampled_from([2, 3, 10]),
    far=st.sampled_from([None, 0, 17, -1]),
)
def test_the_ball_holds_every_row_and_is_that_of_column_major_data(name, size, dim, far):
    X = np.array(meb.datasets.generate(name, size, dim).points)
    if far is not None:
        X[far] = 1.1 * np.abs(X).max()
    result = meb.solve(X)
    assert result.status == "optimal" and np.linalg.norm(X - result.center, axis=1).max() <= result.radius
    assert result.radius == pytest.approx(meb.solve(np.asfortranarray(X)).radius, rel=1e-12)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("row", [1, 9, 5002])
def test_a_bad_value_is_found_in_any_block(bad, row):
    X = np.random.default_rng(0).standard_normal((5003, 3))
    X[row, 1] = bad
    for seconds in np.inf, 0.0:
        with pytest.MonkeyPatch.context() as patch, pytest.raises(meb.InputError, match=f"row {row}"):
            patch.setattr("mebmodels.kernels.jit.allowance.seconds", seconds)
            meb.solve(X)


@pytest.mark.parametrize("method", ["away-step", "vertex-direction:sieve_every=5", "socp:reduce=true"])
def test_other_methods_still_get_every_distance(method):
    X = np.random.default_rng(0).standard_normal((5003, 3))
    result, exact = meb.solve(X, method), meb.solve(np.asfortranarray(X))
    assert result.status == "optimal" and result.lower_bound <= exact.radius <= result.radius * (1 + 1e-12)
