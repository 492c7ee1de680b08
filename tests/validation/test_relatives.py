"""Solvers of the ball's relatives: right ones pass, and tempting shortcuts do not."""

import numpy as np
import pytest

import mebmodels as meb

SMALL = {"dim": 2, "max_points": 12}


def soft(X, outliers, eps):
    return meb.solve(meb.SoftBall(X, outliers)).center


def hard(X, outliers, eps):
    return meb.solve(X).center


def confined(X, normals, offsets, eps):
    return meb.solve(meb.Confined(X, normals=normals, offsets=offsets)).center


def free(X, lower, upper, eps):
    return meb.solve(X).center


def ellipsoid(X, eps):
    result = meb.solve(meb.EnclosingEllipsoid(X))
    return result.center, result.shape


def ball(X, eps):
    result = meb.solve(X)
    return result.center, np.eye(X.shape[1]) / result.radius**2


def too_small(X, eps):
    center, shape = ellipsoid(X, eps)
    return center, 1.1 * shape


@pytest.mark.parametrize("solver", [soft, confined, ellipsoid], ids=lambda solver: solver.__name__)
def test_a_right_solver_passes(solver):
    report = meb.validate(solver, problem=solver.__name__, **SMALL)
    report.assert_passed()
    assert len(report.table) > 20


@pytest.mark.parametrize(
    ("solver", "problem", "diagnosis"),
    [
        (hard, meb.SoftBall([[0, 0], [1, 0], [0, 1], [9, 9]], 0.75), "exceeds eps"),
        (free, meb.Confined([[0, 0], [8, 0]], lower=[0, 3]), "outside the region"),
        (ball, meb.EnclosingEllipsoid([[-4, 0], [4, 0], [0, 1], [0, -1]]), "exceeds eps"),
        (too_small, meb.EnclosingEllipsoid([[-4, 0], [4, 0], [0, 1], [0, -1]]), "does not enclose"),
    ],
)
def test_a_shortcut_is_named(solver, problem, diagnosis, tmp_path):
    report = meb.validate(solver, inputs=[problem], suite=False, out=tmp_path)
    assert [example.diagnosis for example in report.counterexamples] == [diagnosis]


def test_the_command_line_fixes_a_region_and_replays_its_failure(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def corner(X, lower, upper, eps):\n    return lower\n")
    (tmp_path / "in.csv").write_text("0,0\n8,0\n4,1\n")
    run = cli("validate", "mine.py:corner", "--no-suite", "--input", "in.csv", "--lower", "0,3")
    replay = run.out.partition("replay: mebmodels ")[2].splitlines()[0].split()
    assert run.status == 1 and "exceeds eps" in cli(*replay).out
