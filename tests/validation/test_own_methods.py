"""Generators and formulations go through the suite and the rates, as functions do."""

import json
import shlex

import cvxpy as cp
import numpy as np
import pytest

import mebmodels as meb

TRIANGLE = [[0, 0], [6, 0], [3, 4]]
SMALL = {"max_points": 8, "dim": 2}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def steps(X, radii, weights, rate=2.0):
    """A subgradient method: toward the furthest point, with its weight's share of the mass so far."""
    Y, center, mass = X - X[0], np.zeros(X.shape[1]), 0.0
    for k in range(1, 10**9):
        lengths = np.linalg.norm(Y - center, axis=1)
        far = (weights * lengths + radii).argmax()
        point = Y[far] + radii[far] * (Y[far] - center) / (lengths[far] or 1)
        mass += (share := k ** (rate - 1) * weights[far] ** 2)
        center = center + share / mass * (point - center)
        yield X[0] + center


@meb.formulation
def cones(points, radii, weights):
    c, r = cp.Variable(points.shape[1]), cp.Variable()
    lengths = cp.norm(points - np.ones((len(points), 1)) @ cp.reshape(c, (1, -1), order="C"), axis=1)
    return meb.Formulation(cp.Problem(cp.Minimize(r), [cp.multiply(weights, lengths) + radii <= r]), center=c)


@meb.formulation
def least_squares(points):
    c = cp.Variable(points.shape[1])
    return meb.Formulation(cp.Problem(cp.Minimize(sum(cp.sum_squares(a - c) for a in points))), center=c)


@pytest.mark.parametrize("kind", ["points", "balls", "weighted"])
@pytest.mark.parametrize(("method", "eps"), [(steps, 1e-2), (cones, 1e-5)])
def test_right_ones_pass(method, eps, kind):
    report = meb.validate(method, eps, kind, time_limit=None, **SMALL)
    report.assert_passed()
    assert len(report.table) > 40


def test_a_wrong_formulation_fails_with_a_counterexample():
    report = meb.validate(least_squares, inputs=[[0], [1], [2], [9]], suite=False, time_limit=None)
    (example,) = report.counterexamples
    assert not report.honest and (example.diagnosis, len(example.data.points)) == ("exceeds eps", 3)
    assert example.center == pytest.approx(example.data.points.mean(axis=0))


def ends_early(X):
    yield X.mean(axis=0)


def stands_still(X):
    while True:
        yield X[0]


def never_yields(X):
    while True:
        pass
    yield


def raises(X):
    yield X[0]
    raise KeyError("lost")


@pytest.mark.parametrize(
    ("method", "diagnosis", "detail"),
    [
        (ends_early, "exceeds eps", "the generator ended"),
        (stands_still, "does not converge", "its radius is 6 and its lower bound 3.125"),
        (never_yields, "hangs", "no answer"),
        (raises, "raises", "KeyError: 'lost' (line"),
    ],
)
def test_a_wrong_generator_is_named(method, diagnosis, detail):
    meb.solve(TRIANGLE, ends_early, time_limit=60)  # starts the worker
    seconds = 0.5 if method in (stands_still, never_yields) else None
    (example,) = meb.validate(method, inputs=TRIANGLE, suite=False, time_limit=seconds).counterexamples
    assert example.diagnosis == diagnosis and detail in example.detail


def test_a_generator_that_is_as_near_as_doubles_allow_passes():
    def exact(X):
        while True:
            yield meb.solve(X).center

    assert meb.validate(exact, 1e-12, inputs=np.add(TRIANGLE, 1e9) / 3, suite=False, time_limit=None).passed


def test_a_generator_has_rates_by_its_iterations():
    found = meb.validation.rates(
        steps, eps=[3e-2, 1e-2, 3e-3, 1e-3], against=[], time_limit=None, max_points=50
    )
    assert found.orders[["measure", "runs"]].to_numpy().tolist() == [["iterations", 4]]
    assert found.table["iterations"].is_monotonic_increasing and found.order != "constant"


def test_the_command_line_takes_them_with_options_and_replays(cli, tmp_path):
    (tmp_path / "own.csv").write_text("0,0,1\n6,0,2\n3,9,0.5\n")
    own = ["--input", "own.csv", "--no-suite", "--problem", "balls", "--json"]
    for name in ("steps:rate=3", "cones:scs"):
        run = cli("validate", f"{__file__}:{name}", *own, "--eps", 0.01)
        assert run.status == 0 and name in json.loads(run.out)["solver"]
    run = cli("validate", f"{__file__}:ends_early", *own[:3], "--json")
    assert cli(*shlex.split(json.loads(run.out)["counterexamples"][0]["replay"])[1:]).status == 1
    assert "does not take balls" in cli("validate", f"{__file__}:ends_early", *own).err
