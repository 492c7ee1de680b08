import matplotlib.pyplot as plt
import pytest

import mebmodels as meb

POINTS = [[0, 0], [2, 0], [1, 3]]


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_same_picture_has_the_same_bytes_and_pyplot_never_sees_it(tmp_path, suffix, start):
    before, paths = plt.get_fignums(), [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        meb.plots.save(meb.plots.ball(POINTS), path)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert paths[0].read_bytes().startswith(start)
    assert sorted(tmp_path.iterdir()) == paths
    assert plt.get_fignums() == before


def test_a_picture_shows_itself_in_a_notebook():
    assert meb.plots.ball(POINTS)._repr_png_().startswith(b"\x89PNG")


def test_a_wrong_suffix_is_refused_before_the_solve(cli, tmp_path):
    run = cli("solve", "--generate", "gaussian", "--plot", tmp_path / "ball.bmp")
    assert (run.status, run.out) == (2, "")
    assert ".png or .svg or .pdf" in run.err
