import json
import shlex

import pytest

from tests.validation import solvers


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_right_solver_exits_with_0_and_writes_nothing(cli, tmp_path):
    run = cli("validate", f"{solvers.__file__}:right")
    assert run.status == 0 and "PASSED" in run.out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("points", "X, eps): return X.mean(axis=0)"),
        ("points", "X, eps): return X"),
        ("balls", "X, radii, eps): return X[0]"),
        ("weighted", "X, weights, eps): print('chatter'); return X[0]"),
    ],
)
def test_the_printed_command_replays_the_failure(cli, tmp_path, kind, body):
    (tmp_path / "my solver.py").write_text(f"def solve({body}")
    run = cli("validate", "my solver.py:solve", "--problem", kind, "--eps", "0.01", "--json")
    example = json.loads(run.out)["counterexamples"][0]
    again = cli(*shlex.split(example["replay"])[1:], "--json")
    (case,) = json.loads(again.out)["cases"]
    assert (run.status, again.status) == (1, 1)
    assert (case["diagnosis"], case["detail"]) == (example["diagnosis"], example["detail"])


def test_named_columns_choose_the_kind_of_problem(cli, tmp_path):
    (tmp_path / "own.csv").write_text("r,x,y\n1,0,0\n3,10,0\n")
    run = cli("validate", "active-set", "--input", "own.csv", "--radii", "r", "--no-suite", "--json")
    report = json.loads(run.out)
    assert (report["problem"], report["passed"], report["cases"][0]["dim"]) == ("balls", True, 2)


def test_rates_are_printed_and_drawn(cli, tmp_path):
    (tmp_path / "own.csv").write_text("x,y\n0,0\n6,0\n3,4\n")
    run = cli("validate", "smoothing", "--input", "own.csv", "--no-suite", "--plot", "rates.svg", "--json")
    assert json.loads(run.out)["rates"]["orders"][0]["method"] == "smoothing"
    assert "relative error of the radius" in (tmp_path / "rates.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give one solver"),
        (["absent.py:solve"], "no file absent.py"),
        (["dies.py:solve"], "exit status 9"),
        (["away-step", "--radii", "r"], "--input"),
        (["away-step", "--plot", "rates.txt"], ".png"),
    ],
)
def test_bad_usage_is_one_sentence(cli, tmp_path, arguments, cause):
    (tmp_path / "dies.py").write_text("import os; os._exit(9)")
    run = cli("validate", *arguments)
    assert run.status == 2 and cause in run.err and run.err.count("\n") == 1
