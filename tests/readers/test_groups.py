"""A key for each row."""

import io
import json

import numpy as np
import pytest

import mebmodels as meb


def test_the_column_of_keys_is_no_coordinate_and_stays_as_written(read):
    problem = read("k,a,b\n007,1,2\nNA,3,4\n007,5,6\n", by="k")
    assert (problem.dim, problem.groups.tolist()) == (2, ["007", "NA", "007"])


def test_a_missing_key_is_refused_with_its_line(read):
    text = "k,a\np,1\n,2\n"
    with pytest.raises(meb.InputError, match=r"line 3 \(column k\)"):
        read(text, by="k")
    assert read(text, by="k", drop_missing=True).groups.tolist() == ["p"]
    with pytest.raises(meb.InputError, match="--by COLUMN"):
        read(text, each=True)


def test_features_that_share_a_label_stay_apart(read):
    point = {"type": "Point", "coordinates": [0, 0]}
    text = json.dumps([{"type": "Feature", "properties": {"n": n}, "geometry": point} for n in "aab"])
    assert read(text, "a.json", each=True).groups.tolist() == [0, 1, 2]
    assert read(text, "a.json", each=True, labels="n").groups.tolist() == ["a", "a (2)", "b"]
    assert read(text, "a.json", by="n").groups.tolist() == ["a", "a", "b"]


def atom(x):
    return f"ATOM      1  N   GLY A   1    {x:8.3f}-100.000-100.000  1.00 10.00           N\n"


def solid(name, x):
    return f"solid {name}\nfacet normal 0 0 1\nouter loop\nvertex {x} 0 0\nendloop\nendfacet\nendsolid\n"


np.save(STACK := io.BytesIO(), [[[1, 0], [1, 0]], [[2, 0], [2, 0]]])


@pytest.mark.parametrize(
    ("name", "content", "keys"),
    [
        ("a.xyz", "1\nfirst\nC 1 0 0\n2\n\nC 2 0 0\nH 2 0 0\n", [0, 1]),
        ("a.pdb", f"MODEL        1\n{atom(1)}ENDMDL\nMODEL        2\n{atom(2)}ENDMDL\n", ["1", "2"]),
        ("a.obj", "v 2 0 0\nv 1 0 0\ng p\nf 2/1 2/1 -1\ng q\nf 1 1 1\n", ["p", "q"]),
        ("b.obj", "o p\nv 1 0 0\no q\nv 2 0 0\n", ["p", "q"]),
        ("a.stl", solid("p", 1) + solid("q", 2), ["p", "q"]),
        ("a.npy", STACK.getvalue(), [0, 1]),
        ("a.json", '{"p": {"points": [[1, 0]]}, "q": {"points": [[2, 0]]}}', ["p", "q"]),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 9 else "",
)
def test_each_part_or_frame_is_a_group_and_can_be_read_alone(read, name, content, keys):
    problem = read(content, name, each=True)
    assert dict(zip(problem.groups, problem.points[:, 0], strict=True)) == {keys[0]: 1, keys[1]: 2}
    assert set(read(content, name, part=keys[1]).points[:, 0]) == {2}
