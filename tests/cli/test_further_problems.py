import json
import math
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("x,y,side\n1,0,-1\n1,2,-1\n5,0,+1\n5,2,+1\n")
    Path("b.csv").write_text("x,y,side\n8,6,7\n9,9,7\n")
    Path("wide.json").write_text('{"normals": [[1,0],[-1,0],[0,1],[0,-1]], "offsets": [4,4,1,1]}')


def answer(cli, line):
    run = cli(*line.split(), "--json")
    assert run.status == 0, run.err
    return json.loads(run.out)


def test_margin_takes_its_classes_from_a_column(cli):
    result = answer(cli, "margin a.csv --labels side --intercept")
    assert [result["margin"], result["offset"], *result["normal"]] == pytest.approx([2, -3, 1, 0])


def test_distance_reads_both_files_alike(cli):
    assert answer(cli, "distance a.csv b.csv --columns x,y")["distance"] == pytest.approx(5)
    assert answer(cli, "distance b.csv --columns x,y")["distance"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("line", "note"), [("margin a.csv --labels side", "no hyperplane"), ("distance a.csv a.csv", "overlap")]
)
def test_zero_is_an_answer_and_says_why(cli, line, note):
    run = cli(*line.split())
    assert run.status == 0 and note in run.out


@pytest.mark.parametrize(
    ("options", "radius"),
    [
        ("--polytope box", 2),
        ("--polytope polygon:sides=4", 2),
        ("--polytope wide.json", 1),
        ("--kernel linear", math.sqrt(5)),
        ("--kernel rbf --gamma 100", math.sqrt(3 / 4)),
    ],
)
def test_solve_derives_kernel_and_polytope_problems(cli, options, radius):
    assert answer(cli, f"solve a.csv --columns x,y {options}")["radius"] == pytest.approx(radius)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("margin a.csv", "--labels"),
        ("margin b.csv --labels side", "one class"),
        ("solve a.csv --gamma 1", "--kernel"),
        ("solve --sample wine --polytope polygon", "2 dimensions"),
        ("solve a.csv --polytope bx", "did you mean 'box'"),
        ("solve a.csv --polytope absent.json", "cannot read"),
        ("solve a.csv --kernel rbf --polytope box", "only one"),
    ],
)
def test_bad_usage_is_one_sentence(cli, line, message):
    run = cli(*line.split())
    assert run.status == 2 and message in run.err
