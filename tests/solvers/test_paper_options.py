"""The options that run a method as its paper did, or may have."""

from itertools import islice, pairwise

import numpy as np
import pytest

import mebmodels as meb
from mebmodels.problems.saddle import BallSaddle
from mebmodels.solvers.excessive_gap import adaptive_scheme
from mebmodels.solvers.interior_point import step_length
from mebmodels.solvers.parts.starts import Infeasible
from tests.cases import random_problem

generate = meb.datasets.generate


def test_sdpt3_s_start_and_its_error_are_those_of_the_data_s_own_units():
    problem = generate("zhou", 30, 7)
    shape, c = problem.scaled(), np.column_stack([problem.radii, problem.centers])
    start, e = Infeasible(shape), np.eye(8)[0]
    x, s = np.tile(8**0.5 * e, (30, 1)), np.tile((1 + np.linalg.norm(c)) * e, (30, 1))
    np.testing.assert_allclose(start.x, x)
    np.testing.assert_allclose(start.s / shape.frame.scale, s)
    np.testing.assert_allclose(shape.frame.to_user(start.z[1:]), 0, atol=1e-12)
    gap = np.vdot(x, s) / (1 + abs(np.vdot(c, x)) / 2)
    assert start.error() == pytest.approx(max(np.linalg.norm(x.sum(axis=0) - e) / 2, gap))


@pytest.mark.parametrize("kind", ["points", "balls"])
@pytest.mark.parametrize("linear", ["pcg", "direct"])
def test_the_infeasible_start_reaches_the_exact_radius(kind, linear):
    problem = random_problem(kind)
    result = meb.solve(problem, "interior-point", start="sdpt3", tolerance=1e-9, linear=linear)
    assert result.status == "optimal" and result.radius == pytest.approx(meb.solve(problem).radius, rel=1e-8)


@pytest.mark.parametrize(
    ("method", "printed"),
    [
        ("interior-point:start=sdpt3", 679.603173),
        ("smoothing:units=data,factr=1e5", 679.603176),
    ],
)
def test_zhou_s_first_objective_to_the_last_digit(method, printed):
    assert meb.solve(generate("zhou", 1000, 400), method).radius == pytest.approx(printed, abs=5e-7)


@pytest.mark.parametrize(("dim", "iterations"), [(400, 16), (800, 16), (1200, 13)])
def test_it_takes_the_iterations_of_sdpt3_itself(dim, iterations):
    """The counts are those of SDPT3 3.1 under Octave."""
    result = meb.solve(generate("zhou", 1000, dim), "interior-point:start=sdpt3", eps=1e-6)
    assert result.iterations == iterations


def test_a_short_direction_toward_the_apex_may_go_only_half_way():
    x = np.array([[2e-9, 1e-9]])
    assert step_length(x, -x, 1.0) == pytest.approx(1, abs=1e-7)
    assert step_length(x, -x, 1.0, Infeasible.flat) == pytest.approx(0.5)
    assert step_length(1e3 * x, -1e3 * x, 1.0, Infeasible.flat) == pytest.approx(1, abs=1e-7)


def test_sedumi_solves_the_cone_program_quietly(capfd):
    pytest.importorskip("sedumipy")
    result = meb.solve(meb.Balls([[0, 0], [8, 0], [4, 1]], [1, 3, 1]), "socp:sedumi")
    assert result.status == "optimal" and result.radius == pytest.approx(6, rel=1e-6)
    assert result.iterations > 0 and not capfd.readouterr().out


def test_an_adaptive_attempt_keeps_the_rate_of_its_own_constant_until_it_is_given_up():
    saddle = BallSaddle(generate("gaussian", 500, 10).scaled().rows)
    pairs = list(islice(adaptive_scheme(saddle, "l2"), 200))
    assert sum(pair.steps == 1 for pair in pairs) > 1
    for pair, following in pairwise(pairs):
        assert following.steps == 1 or pair.primal - pair.dual <= pair.mu / 2 + 1e-12


@pytest.mark.parametrize("name", ["gaussian", "clusters", "ball"])
def test_the_adaptive_constant_certifies_in_fewer_iterations(name):
    problem = generate(name, 1000, 10)
    bound, adaptive = (meb.solve(problem, "excessive-gap", lipschitz=how) for how in ("bound", "adaptive"))
    assert adaptive.status == "optimal"
    assert adaptive.info["last_attempt"] <= adaptive.iterations < bound.iterations


def test_ties_change_the_path_and_not_the_answer():
    problem = generate("sobol", 1000, 10)
    results = [meb.solve(problem, "vertex-direction", sieve_every=5, ties=seed) for seed in (1, 1, 2, 3, 4)]
    assert results[0].iterations == results[1].iterations and len({r.iterations for r in results}) > 1
    assert [r.radius for r in results] == pytest.approx([meb.solve(problem).radius] * 5, rel=1e-3)


def test_separation_moves_each_cluster_as_a_whole():
    near, far = (generate("clusters", 200, 3, seed=1, separation=k).points for k in (1, 4))
    assert 1 <= len(np.unique((far - near).round(9), axis=0)) <= 4 and not np.allclose(near, far)


def test_correlated_points_are_a_linear_image_of_the_independent_ones():
    plain, mixed = (generate("gaussian", 50, 4, correlated=flag).points for flag in (False, True))
    matrix = np.linalg.lstsq(plain, mixed)[0]
    assert np.allclose(plain @ matrix, mixed) and not np.allclose(matrix, np.eye(4))
