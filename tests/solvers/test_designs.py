import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels.solvers.parts.design import Design
from mebmodels.solvers.relatives.todd_yildirim import elimination_bound


def squared_distances(X, weights):
    offsets = X - weights @ X
    return np.einsum("ij,jk,ik->i", offsets, np.linalg.inv((offsets.T * weights) @ offsets), offsets)


@given(st.integers(0, 999), st.lists(st.tuples(st.integers(0, 29), st.floats(-0.5, 0.5)), max_size=20))
def test_rank_one_updates_follow_the_covariance(seed, moves):
    X = np.random.default_rng(seed).standard_normal((30, 3))
    design = Design(X, np.arange(30), np.ones(30))
    for row, step in moves:
        design.move(row, step)
    assert design.weights.min() >= 0 and design.weights.sum() == pytest.approx(1)
    assert design.forms - 1 == pytest.approx(squared_distances(X, design.weights), rel=1e-8)
    assert design.log_det == pytest.approx(
        np.linalg.slogdet(np.cov(X.T, aweights=design.weights, bias=True))[1]
    )


@given(st.integers(0, 999), st.integers(1, 4), st.sampled_from([1e-3, 0.03, 0.5]))
def test_elimination_never_removes_a_support_point(seed, dim, noise):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((80, dim))
    exact = meb.solve(meb.EnclosingEllipsoid(X), eps=1e-10)
    weights = noise * rng.dirichlet(np.ones(80))
    weights[exact.support] += (1 - noise) * exact.dual
    kappas = squared_distances(X, weights)
    m, e = dim + 1, kappas.max() - dim
    bound = elimination_bound(kappas.max(), dim)
    assert bound == pytest.approx(m * (1 + e / 2 - np.sqrt(e * (4 + e - 4 / m)) / 2), rel=1e-5)
    assert (kappas[exact.support] + 1 >= bound).all()


def test_elimination_leaves_few_points_and_the_same_answer():
    problem = meb.EnclosingEllipsoid(meb.datasets.generate("gaussian", 3000, 3))
    on, off = (meb.solve(problem, "todd-yildirim", 1e-7, eliminate_every=every) for every in (10, 0))
    assert on.status == "optimal" and on.radius == pytest.approx(off.radius, rel=1e-7)
    assert on.info["kept"] < 20 and off.info["kept"] == 3000


def test_away_steps_converge_linearly_where_khachiyan_needs_one_over_eps():
    problem = meb.EnclosingEllipsoid(meb.datasets.generate("gaussian", 100, 3))

    def growth(method):
        return meb.solve(problem, method, 1e-4).iterations / meb.solve(problem, method, 1e-3).iterations

    assert growth("todd-yildirim") < 3 and 7 < growth("khachiyan") < 13


@pytest.mark.parametrize(("generator", "dim"), [("ball", 2), ("ball", 4), ("sphere", 3)])
def test_the_default_is_exact_among_near_ties(generator, dim):
    result = meb.solve(meb.EnclosingEllipsoid(meb.datasets.generate(generator, 20_000, dim)), eps=1e-11)
    assert result.status == "optimal" and 0.999 < result.radius < 1 + 1e-11
    assert generator == "sphere" or len(result.support) <= dim * (dim + 3) / 2
