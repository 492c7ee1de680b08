import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mebmodels as meb

TABLE = "name,a,b,c\np,1,2,3\nq,4,5,6\n"


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("t,Y,X", [30, 20]),
        ("z,y,x", [30, 20, 10]),
        ("pos_x,pos_y,t", [10, 20]),
        ("X (m),Y (m),t", [10, 20]),
        ("pop,Lng,LAT", [30, 20]),
        ("decimalLatitude,decimalLongitude,pop", [10, 20]),
        ("id,a,b", [20, 30]),
        ("a,station_id,b", [10, 30]),
        ("Unnamed: 0,a,b", [20, 30]),
        ("a,b,Weight", [10, 20]),
        ("a,radius_km,b", [10, 30]),
        ("r,g,b", [10, 20, 30]),
        ("x1,x2,x3", [10, 20, 30]),
    ],
)
def test_names_choose_the_coordinates(read, header, first):
    assert read(f"{header}\n10,20,30\n40,50,60\n").points[0].tolist() == first


def test_a_column_that_counts_the_rows_is_no_coordinate(read):
    assert read("".join(f"{row},0.5,{row % 3}\n" for row in range(1, 5))).dim == 2
    assert read("1,5,5\n2,7,0\n3,1,1\n").dim == 3


def test_the_choice_is_said_on_standard_error_without_any_set_up(tmp_path):
    (tmp_path / "a.csv").write_text("name,a,b,w\np,1,2,3\n")
    command = [sys.executable, "-c", "import mebmodels; mebmodels.read('a.csv')"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "using columns a, b; left out: name (text), w (named like a weight" in said


@pytest.mark.parametrize("columns", ["b,c", " B , C", ["b", "c"], "2,3", [2, -1], "2-3", range(2, 4)])
def test_columns_take_names_or_positions(read, columns):
    assert read(TABLE, columns=columns).points.tolist() == [[2, 3], [5, 6]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "a,bb"}, "did you mean 'b'"),
        ({"columns": "4"}, "0 to 3"),
        ({"columns": "a,1"}, "twice"),
        ({"columns": "name"}, "line 2, column name"),
        ({"weights": "a", "radii": "b"}, "only one"),
        ({"geo": True}, "two columns"),
    ],
)
def test_a_bad_choice_is_refused(read, options, message):
    with pytest.raises(meb.InputError, match=message):
        read(TABLE, **options)


def test_two_pairs_of_latitudes_and_longitudes_are_not_guessed_between(read):
    with pytest.raises(meb.InputError, match="--columns"):
        read("start_lat,start_lon,end_lat,end_lon\n1,2,3,4\n")


def test_weights_and_radii_are_no_coordinates(read):
    weighted, balls = read(TABLE, weights="a"), read(TABLE, radii=1)
    assert weighted.weights.tolist() == balls.radii.tolist() == [1, 4]
    assert weighted.points.tolist() == balls.centers.tolist() == [[2, 3], [5, 6]]


def test_labels_name_the_support_after_rows_are_dropped(read):
    text = "name,x,y\ngap,,1\nleft,-1,0\nmiddle,0,0\nright,1,0\n"
    assert meb.solve(read(text, labels="name", drop_missing=True)).labels == ("left", "right")
    assert meb.solve(read(text, drop_missing=True)).labels == ("line 3", "line 5")


@pytest.mark.parametrize("header", ["lon,lat", "x,y"])
def test_the_globe_takes_latitude_first_whatever_the_order(read, header):
    places = read(f"{header}\n170,10\n-170,20\n", geo=True, columns=header)
    assert places.points.tolist() == [[10, 170], [20, -170]]


def test_a_dataframe_is_read_like_a_file():
    frame = pd.DataFrame(
        {"name": ["p", "q"], "id": [7, 9], "a": ["1,5", "2"], "b": pd.array([3, 4], "Int64")}
    )
    frame["when"], frame["flag"] = pd.Timestamp("2024-01-02"), True
    problem = meb.read(frame.set_index("name"), labels="name")
    assert (problem.points.tolist(), problem.labels) == ([[1.5, 3], [2, 4]], ["p", "q"])
    with pytest.raises(meb.InputError, match=r"row 1 \(column a\)"):
        meb.read(frame.assign(a=[1, np.nan]))


def test_the_command_line_reads_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"n;lat;lon\nA;0;0\nB;;1\nC;6;8\n")))
    status, out, err = cli("solve", "-", "--drop-missing", "--labels", "n")
    assert (status, "'A', 'C'" in out, "3.0, 4.0" in out, "--geo" in err) == (0, True, True, True)


def test_options_for_files_are_refused_without_one(cli):
    status, _, err = cli("solve", "--sample", "wine", "--no-header")
    assert (status, "--header applies to a file" in err) == (2, True)


def test_a_range_may_run_backward(read):
    assert read("1,2,3\n4,5,6\n", columns="2-1").points.tolist() == [[3, 2], [6, 5]]


def test_a_sheet_of_a_file_that_has_none_is_refused(read):
    with pytest.raises(meb.InputError, match="no sheet, variable or key 'a'"):
        read(TABLE, part="a")


def test_what_was_read_serves_as_points(read):
    assert meb.hull_distance(read("3,4\n6,8\n")).distance == pytest.approx(5)
