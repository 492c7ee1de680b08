import multiprocessing
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels.data.checks import as_matrix
from mebmodels.data.frame import Frame
from mebmodels.data.rows import Rows
from mebmodels.kernels import distances, selection

layouts = pytest.mark.parametrize(
    ("dtype", "order"), [(t, o) for t in (np.float64, np.float32) for o in "CF"]
)


@layouts
@pytest.mark.parametrize("dim", [1, 2, 3, 7, 8, 16, 21, 24])
def test_passes_agree_with_numpy(dtype, order, dim):
    rng = np.random.default_rng(dim)
    X = np.asarray(rng.standard_normal((4101, dim)), dtype, order)
    frame, center, weights = Frame(rng.standard_normal(dim), 0.25), rng.standard_normal(dim), rng.random(4101)
    rows, scaled, chosen = Rows(as_matrix(X, "X"), frame), (X - frame.origin) / 4, np.array([4100, 0, 17])
    expected = ((scaled - center) ** 2).sum(axis=1)
    np.testing.assert_allclose(rows.squared_distances(center), expected, rtol=1e-13)
    np.testing.assert_allclose(rows.squared_distances(center, chosen), expected[chosen], rtol=1e-13)
    np.testing.assert_allclose(rows.combine(weights), weights @ scaled, atol=1e-10)


@layouts
@pytest.mark.parametrize("dim", [2, 3, 11])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_pass_finds_a_bad_value_that_the_sample_missed(dtype, order, dim, bad):
    X = np.asarray(np.random.default_rng(0).random((50_001, dim)), dtype, order)
    X[49_999, dim - 1] = bad
    with pytest.raises(meb.InputError, match=f"row 49999, column {dim - 1}"):
        meb.solve(X)


@layouts
def test_large_data_are_not_copied(dtype, order):
    X = np.asarray(np.random.default_rng(0).standard_normal((200_000, 50)), dtype, order)
    meb.solve(X)
    tracemalloc.start()
    result = meb.solve(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * X.nbytes
    assert result.status == "optimal" and np.linalg.norm(X - result.center, axis=1).max() <= result.radius


@pytest.mark.parametrize(
    ("name", "dim"), [("row_major_2d", 2), ("row_major_3d", 3), ("row_major_short", 9), ("row_major", 20)]
)
def test_passes_are_vectorised(name, dim):
    compiled = numba.njit(getattr(distances, name).function)
    compiled(np.ones(4 * dim), np.ones(dim), 1.0, np.ones(dim), np.empty(4), 0, 4)
    assert any(
        "fadd" in line and " x double>" in line
        for line in compiled.inspect_llvm(compiled.signatures[0]).splitlines()
    )


@given(st.lists(st.integers(0, 50), min_size=1, max_size=200), st.integers(1, 40))
def test_selection_agrees_with_sorting(numbers, count):
    values = np.array(numbers, float)
    assert list(selection.largest_few(values, count)) == sorted(np.argsort(-values, kind="stable")[:count])
    found, expected = selection.at_least(values, 45.0, count), np.flatnonzero(values >= 45)
    assert found is None if len(expected) > count else np.array_equal(found, expected)


@pytest.mark.parametrize("count", [1, 300])
@pytest.mark.parametrize("kind", ["random", "rising", "ties", "zeros", "periodic"])
def test_selection_among_many_values_does_not_trust_its_sample(kind, count):
    values = np.random.default_rng(0).random(100_000)
    period = max(count // 8, 32)
    values = {
        "random": values,
        "rising": np.sort(values),
        "ties": values.round(1),
        "zeros": values * (values > 0.9999),
        "periodic": values + (np.arange(100_000) % period == 0),
    }[kind]
    assert list(selection.largest_few(values, count)) == sorted(np.argsort(-values, kind="stable")[:count])


@pytest.mark.parametrize(
    ("method", "shape"),
    [
        ("active-set", (200_000, 10)),
        ("active-set", (700, 2000)),
        ("multiplicative", (60_000, 30)),
        ("smoothing", (60_000, 30)),
    ],
)
def test_results_do_not_depend_on_the_number_of_threads(method, shape):
    X, answers = np.random.default_rng(0).standard_normal(shape), set()
    for count in (1, 2, 3):
        with meb.threads(count):
            result = meb.solve(X, method, max_iter=30)
        answers.add((result.center.tobytes(), result.radius, result.lower_bound))
    assert len(answers) == 1


def radius_of(seed):
    return meb.solve(np.random.default_rng(seed).standard_normal((100_000, 10))).radius


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_solving_is_safe_from_threads_and_after_a_fork():
    expected = [radius_of(seed) for seed in range(6)]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(radius_of, range(6))) == expected
    if "fork" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("fork")
        answers = context.Queue()
        child = context.Process(target=lambda: answers.put(radius_of(0)), daemon=True)
        child.start()
        assert answers.get(timeout=120) == expected[0]
