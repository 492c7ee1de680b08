"""Pronzato (2019)."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels.solvers import sieve_theory, vertex_direction
from mebmodels.solvers.sieve import ahipasaoglu_yildirim_bound, pronzato_bound
from tests.cases import degenerate_points

SIEVED, EARLY = "sieve_every=5", "sieve_every=5,early_stop=true"
ELEVEN = [
    "primal-qp:origin=outside",
    "primal-qp:origin=outside,sieve=two-point",
    *(
        f"{name}:{options}"
        for name in ("multiplicative", "vertex-direction")
        for options in ("", SIEVED, EARLY, EARLY + ",finish=primal-qp")
    ),
    f"vertex-direction:{SIEVED},eps=1e-6",
]


@settings(max_examples=150)
@given(X=degenerate_points, seed=st.integers(0, 999), shift=st.sampled_from([0, 1e6]))
def test_sieve_never_removes_a_support_point(X, seed, shift):
    exact = meb.solve(X)
    on_the_sphere = set(
        np.flatnonzero(np.linalg.norm(X - exact.center, axis=1) >= exact.radius * (1 - 1e-12))
    )
    measures = ["two-point", "uniform", exact, np.random.default_rng(seed).random(len(X)) ** 4]
    for measure, bound in product(measures, ["pronzato", "ahipasaoglu-yildirim"]):
        assert on_the_sphere <= set(meb.sieve(X + shift, measure, bound))


@given(st.floats(1e-3, 10), st.floats(1e-6, 100))
def test_the_new_bound_beats_the_older_one(variance, excess):
    assert pronzato_bound(variance, excess) > ahipasaoglu_yildirim_bound(variance, excess)


def test_the_sieve_keeps_the_shares_of_table_1():
    points = meb.datasets.generate("sobol", 1000, 5)
    ways = [("uniform", "pronzato"), ("two-point", "pronzato"), ("two-point", "ahipasaoglu-yildirim")]
    assert [len(meb.sieve(points, *way)) for way in ways] == [993, 341, 705]


@pytest.mark.parametrize(
    ("a", "method", "iterations"),
    [(1e-4, "vertex-direction", 6252), (1e-4, "multiplicative", 7361), (1e-5, "multiplicative", 1)],
)
def test_the_four_point_example(a, method, iterations):
    assert meb.solve([[1 - a, a], [a, 1 - a], [0, 0], [1, 1]], method, 1e-5).iterations == iterations


@pytest.mark.parametrize("method", ELEVEN)
def test_the_eleven_variants_are_method_strings(method):
    points = meb.datasets.generate("sobol", 1000, 10)
    result = meb.solve(points, method)
    assert result.lower_bound <= meb.solve(points).radius * (1 + 1e-14) <= result.radius * (1 + 2e-14)
    if method.endswith("early_stop=true"):
        assert result.info["kept"] <= 20
    else:
        assert result.status == "optimal"
        assert result.gap <= (1e-6 if "primal-qp" in method else 1e-3)


def test_the_line_search_takes_over_when_the_plain_step_overshoots():
    X = np.array([[0.0]] * 9 + [[1.0]])  # (21) sends the weights (0.9, 0.1) to (0.1, 0.9)
    result = meb.solve(X, "multiplicative")
    assert (result.status, result.center[0]) == ("optimal", pytest.approx(0.5, abs=1e-3))


@pytest.mark.parametrize(("dim", "published"), [(5, (22, 8)), (30, (28, 28)), (40, (26, 33))])
def test_the_papers_sieved_runs_are_ours_with_other_rounding_of_one_tie(dim, published, monkeypatch):
    """The point of the last exact step lies on the trial sphere, where the factor 1.1 is a toss-up."""
    points, outcomes = meb.datasets.generate("sobol", 1000, dim), set()
    for tosses in product([1 - 1e-11, 1 + 1e-11], repeat=6):
        upcoming = iter(tosses)

        def reweighted(weights, squared, variance, _coin, upcoming=upcoming):
            raised = np.where(squared >= variance * next(upcoming, 1), 1.1 * weights, weights)
            return raised / raised.sum()

        monkeypatch.setattr(vertex_direction, "reweighted", reweighted)
        result = meb.solve(points, "vertex-direction", sieve_every=5)
        outcomes.add((result.iterations, result.info["kept"]))
    assert published in outcomes


def test_the_closed_forms_of_section_3_4():
    assert sieve_theory.removed_in_ball(2) == pytest.approx(1 - 3**0.5 / 2)
    assert sieve_theory.removed_in_ball(3) == pytest.approx(5**0.5 / 25)
    assert sieve_theory.removed_in_cube(3) == pytest.approx((2**0.5 - 1) ** 3 * np.pi / 6)
    assert sieve_theory.removed_in_ball(4, 3) == pytest.approx((1 - 2 * 11**0.5 / 12) ** 2)


def test_formula_25_agrees_with_a_simulation():
    radius = np.linspace(0, 1, 200_001)
    density = radius**2
    for _ in range(3):
        variance = density @ radius**2 / density.sum()
        density = density * radius**2 * (radius**2 >= 1 - np.sqrt(1 - variance**2))
    variance = density @ radius**2 / density.sum()
    assert sieve_theory.removed_in_ball_sieving_always(3, 3) == pytest.approx(
        (1 - np.sqrt(1 - variance**2)) ** 1.5, rel=1e-4
    )
