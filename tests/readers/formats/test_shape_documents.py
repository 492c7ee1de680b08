import json

import numpy as np
import pytest

import mebmodels as meb
from mebmodels.readers.formats.shapes import describes_shapes, from_document

DISC = {"centers": [[0, 0]], "shapes": [[[1, 0], [0, 1]]]}
DOCUMENTS = [
    (DISC, 1),
    ({**DISC, "normals": [[1, 0]], "offsets": [-0.6]}, 0.8),
    ({**DISC, "version": 1, "type": "ellipsoid-intersections", "other_centers": [[1.6, 0]]}, 0.6),
    ({"points": [[0, 0], [6, 1]], "normals": [[1, 0], [0, 1], [-1, 0], [0, -1]], "offsets": [1] * 4}, 3),
]


@pytest.mark.parametrize(("document", "radius"), DOCUMENTS)
def test_json_and_npz_hold_the_same_shapes(tmp_path, document, radius):
    (tmp_path / "a.json").write_text(json.dumps(document))
    np.savez(tmp_path / "a.npz", **document)
    for name in ("a.json", "a.npz"):
        assert meb.solve(meb.read(tmp_path / name)).radius == pytest.approx(radius)


def test_a_union_mixes_types():
    union = from_document({"parts": [DISC, {"points": [[5, 0]]}, {"centers": [[0, 0]], "radii": [3]}]})
    assert meb.solve(union).radius == pytest.approx(4)


@pytest.mark.parametrize("document", [{"points": []}, {"type": "Feature"}, {"points": [], "normals": []}])
def test_tables_of_points_are_not_shapes(document):
    assert not describes_shapes(document)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({**DISC, "version": 2}, "version 2"),
        ({**DISC, "normals": [[1, 0]]}, "needs the key 'offsets'"),
        ({**DISC, "ofsets": [1]}, "unknown key 'ofsets'"),
        ({**DISC, "type": "elipsoids"}, "did you mean 'ellipsoids'"),
        ({"parts": [DISC, {**DISC, "shapes": [[1, 0], [0, -1]]}]}, "in part 1"),
        ({"parts": 3}, "list of objects"),
    ],
)
def test_bad_documents_are_refused(document, message):
    with pytest.raises(meb.InputError, match=message):
        from_document(document)


def test_centers_and_radii_alone_are_balls(read):
    assert meb.solve(
        read('{"centers": [[0, 0], [10, 0]], "radii": [1, 4]}', "b.json")
    ).radius == pytest.approx(7.5)


@pytest.mark.parametrize(
    "text",
    ['{"centers": [[0]], "shape": [[[1]]]}', '{"points": [[0]], "normal": [[1], [-1]], "offset": [1, 1]}'],
)
def test_a_misspelt_key_is_refused_not_ignored(read, text):
    with pytest.raises(meb.InputError, match="did you mean"):
        read(text, "b.json")
