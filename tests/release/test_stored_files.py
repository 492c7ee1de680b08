"""What a release wrote or read opens whole in this one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mebmodels as meb

STORED = Path(__file__).parent / "0.1.0"
RADII = {  # closed forms
    "balls.json": 7,
    "ellipsoid-intersections.json": 0.8,
    "ellipsoids.json": 5,
    "ellipsoids.npz": 5,
    "half-ellipsoids.json": 0.8,
    "points.json": 5,
    "polytope.json": 3,
    "union.json": 6,
}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "stored"))


@pytest.mark.parametrize("name", RADII)
def test_a_shape_file_gives_its_radius(name):
    assert meb.solve(meb.read(STORED / "shapes" / name)).radius == pytest.approx(RADII[name], rel=1e-6)


def test_a_folder_of_results_opens_whole():
    found = meb.runner.open_results(STORED / "results")
    for name, results in found.items():
        folder = STORED / "results" / name
        assert json.loads((folder / "report.json").read_text("utf-8")).items() <= results.report.items()
        assert results.environment["versions"]["mebmodels"] == "0.1.0"
        for table in ("table", "runs"):
            written = pd.read_csv(folder / f"{table}.csv").drop(columns="method")
            pd.testing.assert_frame_equal(
                getattr(results, table)[written.columns], written, check_dtype=False
            )
    assert found["paper"].table["verdict"].tolist() == ["exact", "exact", "exact", "machine"]
    assert len(found["study"].figure) == 6


def test_an_experiment_file_runs_with_the_same_columns_and_radii(stored):
    meb.runner.run(stored / "study.toml", out=stored / "again", scale="full")
    before, after = (meb.runner.open_results(stored / out)["study"] for out in ("results", "again"))
    for table in ("table", "runs", "figure"):
        assert set(getattr(before, table).columns) <= set(getattr(after, table).columns)
    assert after.runs["radius"].tolist() == pytest.approx(before.runs["radius"].tolist(), rel=1e-10)


def test_a_new_run_joins_a_stored_folder(stored):
    (report,) = meb.runner.run(stored / "paper.toml", out=stored / "results", scale="full")
    assert report["claims"][0]["outcome"] == "holds"
    assert "A study with a function" in (stored / "results" / "index.html").read_text("utf-8")
