"""Saha, Vishwanathan and Zhang."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.distance import pdist
from scipy.special import logsumexp

import mebmodels as meb
from mebmodels.problems.saddle import BallSaddle
from mebmodels.solvers.excessive_gap import scheme
from mebmodels.solvers.parts.prox import project_onto_simplex
from tests.cases import random_problem


def nearest_in_simplex(values):
    shift = brentq(lambda t: np.maximum(values - t, 0).sum() - 1, values.min() - 2, values.max(), xtol=1e-15)
    return np.maximum(values - shift, 0)


@given(st.lists(st.floats(-3, 3) | st.sampled_from([0.0, 0.25]), min_size=1, max_size=40))
def test_the_projection_agrees_with_root_finding(numbers):
    np.testing.assert_allclose(
        project_onto_simplex(np.array(numbers)), nearest_in_simplex(np.array(numbers)), atol=1e-12
    )


@pytest.mark.parametrize("prox", ["l2", "entropy"])
def test_the_excessive_gap_condition_and_theorem_3_1_hold_at_every_step(prox):
    shape = random_problem("points", 80, 5).scaled()
    X = shape.arrays()["points"]
    X, n = X - X.mean(axis=0), len(X)
    b = (X**2).sum(axis=1)
    L, diameter = (2 * np.linalg.norm(X, 2) ** 2, 0.5) if prox == "l2" else (2 * b.max(), np.log(n))
    for k, pair in enumerate(islice(scheme(BallSaddle(shape.rows), prox), 300), start=1):
        c, u, mu = pair.center, pair.weights, pair.mu
        scores, dual = b - 2 * X @ c, b @ u - np.sum((u @ X) ** 2)
        if prox == "l2":
            best = nearest_in_simplex(scores / mu)
            smoothed = scores @ best - mu / 2 * np.sum((best - 1 / n) ** 2)
        else:
            smoothed = mu * (logsumexp(scores / mu) - np.log(n))
        assert c @ c + smoothed <= dual + 1e-12
        assert c @ c + scores.max() - dual <= 6 * L * diameter / ((k + 1) * (k + 2))
        assert (pair.primal, pair.dual) == pytest.approx((c @ c + scores.max(), dual))


def test_the_additive_stop_is_in_the_data_s_units_and_the_other_is_scale_invariant():
    X = random_problem("points").points
    additive = [meb.solve(scale * X, "excessive-gap:stop=additive,tolerance=0.01") for scale in (1, 10)]
    invariant = [
        meb.solve(scale * X, "excessive-gap:stop=scale-invariant,tolerance=0.01") for scale in (1, 10)
    ]
    assert all(0.005 < result.radius**2 - result.lower_bound**2 <= 0.01 for result in additive)
    assert invariant[0].iterations == invariant[1].iterations
    assert invariant[0].radius ** 2 - invariant[0].lower_bound ** 2 <= 0.01 * (pdist(X).max() / 2) ** 2
