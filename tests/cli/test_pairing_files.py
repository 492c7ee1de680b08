"""`distance` pairs the columns of its two files by name."""

import json

import pytest


@pytest.fixture
def distance(cli, tmp_path):
    def run(second, *options):
        (tmp_path / "a.csv").write_text("p,q\n0,10\n1,10\n")
        (tmp_path / "b.csv").write_text(second)
        return cli("distance", tmp_path / "a.csv", tmp_path / "b.csv", "--json", *options)

    return run


@pytest.mark.parametrize(
    ("second", "options"),
    [("Q,P\n13,0\n13,1\n", []), ("0,13\n1,13\n", []), ("s,t\n0,13\n1,13\n", ["--columns", "0,1"])],
)
def test_columns_pair_by_name_or_else_by_position(distance, second, options):
    assert json.loads(distance(second, *options).out)["distance"] == pytest.approx(3)


def test_other_names_are_refused(distance):
    run = distance("q,s\n13,0\n13,1\n")
    assert run.status == 2 and "p, q, the second q, s" in run.err
