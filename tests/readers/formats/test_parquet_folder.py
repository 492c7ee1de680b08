import json

import numpy as np
import pandas as pd
import pytest

import mebmodels as meb

pytest.importorskip("pyarrow")


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(6000, 3)), columns=["a", "b", "c"])
    return frame.assign(name="text", w=rng.uniform(1, 2, 6000), id=np.arange(6000))


def written(frame, folder):
    for first in range(0, len(frame), 2000):
        frame[first : first + 2000].to_parquet(folder / f"part-{first:05}.parquet", row_group_size=1500)
    frame[:0].to_parquet(folder / "none.parquet")
    (folder / "_unfinished.parquet").write_text("no Parquet")
    return folder


@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"radii": "w"}, {"columns": "c,a"}])
def test_a_folder_is_the_table_that_its_files_make_up(frame, tmp_path, options):
    problem = meb.read(written(frame, tmp_path), **options)
    result, whole = meb.solve(problem), meb.solve(meb.read(frame, **options))
    assert (problem.storage, problem.size, result.status) == ("chunked", 6000, "optimal")
    assert result.center == pytest.approx(whole.center, abs=1e-9)
    assert result.support.tolist() == whole.support.tolist()
    assert result.info["passes"] <= 4


def test_a_column_of_lists_from_the_command_line(tmp_path, cli):
    pd.DataFrame({"embedding": [[0.0, 0], [1, 1]]}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"embedding": [[6.0, 8]]}).to_parquet(tmp_path / "b.parquet")
    assert json.loads(cli("solve", tmp_path, "--json").out)["radius"] == pytest.approx(5)


def test_the_names_of_folders_are_columns(tmp_path):
    frame = pd.DataFrame({"x": [0.0, 6], "y": [0, 8], "site": ["São Paulo", "b"]})
    frame.to_parquet(tmp_path, partition_cols=["site", "y"])
    assert meb.solve(meb.read(tmp_path)).radius == pytest.approx(5)
    grouped = meb.read(tmp_path, by="site")
    assert (grouped.points.tolist(), grouped.groups.tolist()) == ([[0, 0], [6, 8]], ["São Paulo", "b"])


def test_a_missing_value_is_named_by_file_row_and_column(frame, tmp_path):
    frame.loc[3700, "b"] = None
    with pytest.raises(meb.InputError, match=r"part-02000\.parquet, row 1700, column b: a missing value"):
        meb.solve(meb.read(written(frame, tmp_path)))


def test_a_file_without_a_column_is_named(frame, tmp_path):
    frame.drop(columns="b").to_parquet(written(frame, tmp_path) / "z.parquet")
    with pytest.raises(meb.InputError, match=r"column 'b' in .*z\.parquet"):
        meb.solve(meb.read(tmp_path))


def test_an_empty_folder_and_a_broken_file(tmp_path):
    with pytest.raises(meb.InputError, match=r"no \.parquet files"):
        meb.read(tmp_path)
    (tmp_path / "a.parquet").write_text("no Parquet")
    with pytest.raises(meb.InputError, match=r"a\.parquet cannot be read"):
        meb.read(tmp_path)


def test_rows_from_files_are_never_paired_with_other_weights(tmp_path):
    pd.DataFrame({"x": [0.0, 3], "y": [0.0, 0], "w": [1.0, 2]}).to_parquet(tmp_path / "a.parquet")
    weighted, plain = meb.read(tmp_path, weights="w"), meb.read(tmp_path)
    assert meb.solve(meb.WeightedPoints(weighted.points, weighted.weights)).radius == pytest.approx(2)
    for misuse in (
        lambda: meb.WeightedPoints(weighted.points, [1, 1]),
        lambda: meb.Points(weighted.points),
        lambda: meb.Balls(plain.points, [1, 1]),
    ):
        with pytest.raises(meb.InputError, match="that they were read with"):
            misuse()
    with pytest.raises(meb.InputError, match="dense array"):
        meb.plots.ball(plain)
