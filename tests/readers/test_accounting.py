"""Whatever looks like data is understood, or is plainly no coordinate, or is refused with its place."""

import json

import numpy as np
import pandas as pd
import pytest

import mebmodels as meb

POINTS = [[1.5, 2.5], [4.25, -6.5], [-3.5, 7.75]]
FRAME = pd.DataFrame(POINTS, columns=["a", "b"])


def rows(pattern, above="", below="", between="\n"):
    lines = (pattern.format(x=x, y=y, n=n + 1, name="PQR"[n]) for n, (x, y) in enumerate(POINTS))
    return above + between.join(lines) + below + "\n"


NAMED = rows("{name},{x},{y}", "name,a,b\n")
UNDERSTOOD = {
    "tuples": rows("({x}, {y})"),
    "tuples with commas after them": rows("({x}, {y}),"),
    "tuples under a header": rows("({x}, {y})", "x, y\n"),
    "tuples on one line": rows("({x},{y})", between=" "),
    "a list of tuples": rows("({x}, {y})", "points = [", "]", ", "),
    "a list of tuples, a line each": rows("    ({x}, {y}),", "[\n", "\n]"),
    "rows from a database": rows("('{name}', {x}, {y})"),
    "named tuples": rows("{name} ({x}, {y})"),
    "assignments": rows("{name} = ({x}, {y})"),
    "names with colons": rows("P{n}: [{x}, {y}]"),
    "numbered tuples": rows("{n} ({x}, {y})"),
    "unquoted tuples": rows("{name},({x},{y})", "name,p\n"),
    "constructors": rows("Point({x}, {y})"),
    "constructors with keys": rows("Point(x={x}, y={y})"),
    "Blender's vectors": rows("Vector(({x}, {y}))"),
    "angle brackets": rows("<{x}, {y}>"),
    "square brackets and spaces": rows("[{x} {y}]"),
    "Mathematica": rows("{{{x}, {y}}}", "{", "}", ", "),
    "MATLAB on a line": rows("{x} {y}", "X = [", "];", "; "),
    "MATLAB on several": rows("{x}, {y}", "[", "]"),
    "NumPy's repr": repr(np.array(POINTS, np.float32)),
    "NumPy's scalars": repr([tuple(row) for row in np.array(POINTS)]),
    "a printed contour": str(np.array(POINTS)[:, None]),
    "a tensor": rows("[{x}, {y}]", "tensor([", "], device='cuda:0')", ",\n        "),
    "R's matrix": rows("[{n},] {x} {y}", "     [,1] [,2]\n"),
    "Julia's matrix": rows(" {x}  {y}", "3×2 Matrix{Float64}:\n"),
    "a printed DataFrame": FRAME.to_string(show_dimensions=True),
    "Python's dicts": rows("{{'x': {x}, 'y': {y}}}"),
    "Blender's printed vectors": rows("<Vector ({x}, {y})>"),
    "tuples with decimal commas": rows("({x}| {y})").replace(".", ",").replace("|", ";"),
    "variables": rows("v{n} = [{x}, {y}]"),
    "lists before numbers": rows("[{x}, {y}] {n}"),
    "C's floats": rows("{{{x}0f, {y}0f}},"),
    "a C array": rows("{{{x}, {y}}}", "double p[3][2] = {", "};", ", "),
    "an array within prose": f"The points:\n{np.array(POINTS)}\n\nThat is all.\n",
    "rows that end in semicolons": rows("{x}, {y};"),
    "semicolons within a cell": rows("{name},{x};{y}", "name,coords\n"),
    "a row of no units": NAMED.replace("b\n", "b\n,-,-\n"),
    "a spreadsheet's days": rows("4529{n},{x},{y}", "date,a,b\n"),
    "keys": rows("id={n} y={y} x={x}"),
    "MySQL": rows(
        "| {x} | {y} |", "+---+---+\n| a | b |\n+---+---+\n", "\n+---+---+\n3 rows in set (0.00 sec)"
    ),
    "DuckDB": rows("│ {x} │ {y} │", "┌───┬───┐\n│ a │ b │\n│ double │ double │\n├───┼───┤\n", "\n└───┴───┘"),
    "Polars": rows(
        "│ {x} ┆ {y} │", "shape: (3, 2)\n┌───┬───┐\n│ a ┆ b │\n│ --- ┆ --- │\n│ f64 ┆ f64 │\n╞═══╪═══╡\n"
    ),
    "SQL Server": rows("{x} {y}", "a b\n--- ---\n", "\n\n(3 rows affected)"),
    "units": rows("{name},{x}mm,{y} mm", "name,a,b\n"),
    "units without a header": rows("{x} m,{y} m"),
    "units between spaces": rows("{x} m {y} m"),
    "units and decimal commas": rows("{x} €;{y} °C", "a;b\n").replace(".", ","),
    "words as units": rows("{x} years,{y} points", "a,b\n"),
    "watts": rows("{x} W,{y}", "a,b\n"),
    "currencies": "a,b\n$1.50,EUR 2.5\n$4.25,(EUR 6.5)\n-$3.50,EUR 7.75\n",
    "a currency in the first row": "a,b\n$1.50,2.5\n4.25,-6.5\n-3.50,7.75\n",
    "a list beside a number": rows('{name},"{{{x},{y}}}",7', "name,v,year\n"),
    "a list without brackets": rows("{name},{x} {y},7,8", "name,position,c,d\n"),
    "a list among semicolons": rows("{name};{x}, {y}", "name;location\n"),
    "an object in a cell": rows('"{{""y"": {y}, ""x"": {x}}}",9', "p,c\n"),
    "a position and a velocity": rows('"({x}, {y})","(1, 2)"', "pos,vel\n"),
    "a colour": rows('{x},{y},"(255, 0, 0)"', "a,b,colour\n"),
    "an interval": rows('{x},{y},"(0.5, 1.5]"', "a,b,bin\n"),
    "text with digits": rows(
        "{x},{y},{n} Elm{name},v1.{n},"
        "2024-01-0{n} 10:30:00.5,{n}.jpg,10.0.0.{n},A{n},{n}{name},+1 555 010{n}",
        "a,b,c,d,e,f,g,h,i,phone\n",
    ),
    "times since 1970": rows("{x},{y},170000000{n}", "a,b,timestamp\n"),
    "a source below": NAMED + "Source: Office, 2020\n",
    "padded notes below": NAMED + ",,\nAll values are provisional,,\n* estimated,,\n",
    "prose below spaces": rows("{x} {y}", "", "\nMeasured on 3 May 2024 by the survey"),
    "a count": rows("{x},{y}", "3\n"),
    "a count and a dimension": rows("{x},{y}", "3,2\n"),
    "Qhull's counts": rows("{x} {y}", "2\n3\n"),
    "several summaries": NAMED + "Min,-3.5,-6.5\nMax,4.25,7.75\nAverage:,0.75,1.25\nStd. Dev.,3.9,7.2\n",
    "a median above": NAMED.replace("b\n", "b\nMedian,1.5,2.5\n"),
    "subtotals": NAMED.replace("R,", "Subtotal,5.75,-4\nR,") + "Subtotal,-3.5,7.75\nGrand Total,2.25,3.75\n",
    "a total without a name": NAMED + ",2.25,3.75\n",
    "a total of another column": rows("{name},{x},{y},{n}", "name,x,y,staff\n", "\nTotal,,,6"),
    "Max, who is a person": NAMED.replace("R,", "Max,"),
    "Total, which is a firm": NAMED.replace("Q,", "Total,"),
}


@pytest.mark.parametrize("suffix", [".txt", ".csv"])
@pytest.mark.parametrize("kind", UNDERSTOOD)
def test_it_is_understood(read, kind, suffix):
    assert read(UNDERSTOOD[kind], "a" + suffix).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1.5 km,1\n300 m,2\n", "line 3, column a: '300 m' and '1.5 km' differ"),
        ("a,b\n50%,1\n0.4,2\n20%,3\n", "line 3, column a: .* differ"),
        ("x,y\n1.5 m,1 ft\n3 m,2 ft\n", "column y: lengths in ft beside lengths in m.*--columns"),
        ("a,b,unit\n1.5,1,m\n3,2,km\n", "line 3, column unit: lengths in km"),
        ("a,b\n1.5±0.1,1\n2.5±0.2,2\n", "line 2, column a: .*--columns"),
        ("a,b\n<0.5,1\n<0.5,2\n1.5,3\n", "line 2, column a: .*--columns"),
        ("a,b\nn.d.,1\nn.d.,2\n1.5,3\n", "line 4, column a: .*--columns"),
        ("a,b\n5pcs,1\n7pcs,2\n", "line 2, column a: .*--columns"),
        ("1 X1.5\n7 X2.5\n", "line 1, column 1 .*--columns"),
        ("a,b\n1,2\n3,4\nfive,six\n", "line 4, column a"),
        ("lat,lon\n48.1 N,11.5 O\n", "line 2, column lon"),
        ("a,b\n1/2,1\n3/4,2\n", "line 2, column a: .*--columns"),
        ("a,b\n1.5e3+2j,1\n(1+2j),2\n", "line 2, column a: .*--columns"),
        ("a,b\n1.2k,1\n3.4M,2\n", "line 3, column a: .*differ"),
        ('a,b\n"[1, 2]",1\n"[1, 2, 3]",2\n', "line 3, column a: .*ragged.*--columns"),
        ('a,b\n"[1, 2]","[3, 4]"\n', r"several lists \(a, b\)"),
        ('a,b,ci\n1,2,"[0.5, 1.5]"\n', "may be the list ci, or a, b"),
        ("a;b\n(1,5);2,5\n(2,5);3,5\n", "--decimal"),
        ("a b ... z\n1 2 ... 3\n4 5 ... 6\n", "line 2, column ...: .*--columns"),
        (str(np.zeros((2000, 2))), "line 4: the array was printed with ..."),
        ("[[1 2]\n [3 oops]]\n", "line 2: 'oops' is not a number"),
        ("[" * 50 + "1 2" + "]" * 50, "nested too deeply"),
        (NAMED + "Total,9,9\n", "line 5: 'Total' .*--totals drop"),
        (NAMED + "S,1.5\n", "line 5: 2 values where 3"),
        (NAMED + "New York,,\n", r"missing values .* line 5"),
        (NAMED + "\nSecond table\nname,a,b\nS,1,2\n", "line 6"),
        (NAMED + "(7 rows)\n", "line 5: this line counts 7 rows"),
        ("lat,lon\n10 N,20 E\n30 W,40 E\n", "line 3, column lat"),
        ("lat,NS,lon,EW\n10,N,20,E\n30,,40,E\n", "line 3, column NS"),
    ],
    ids=lambda value: value[:20],
)
def test_or_it_is_refused_with_its_place(read, text, message):
    with pytest.raises(meb.InputError, match=message):
        read(text, "a.txt")


def test_the_named_options_settle_it(read):
    assert read(NAMED + "Total,9,9\n", totals="drop").points.tolist() == POINTS
    assert read(NAMED + "Total,2.25,3.75\n", totals="keep").size == 4
    assert read('a,b\n"[1, 2]","[3, 4]"\n', columns="b").points.tolist() == [[3, 4]]
    assert read("a;b\n(1,5);2,5\n(2,5);3,5\n", decimal=",").points.tolist() == [[-1.5, 2.5], [-2.5, 3.5]]


def test_rows_below_a_summary_keep_their_lines(read):
    assert read(UNDERSTOOD["a median above"]).labels == ["line 3", "line 4", "line 5"]


@pytest.mark.parametrize(
    "text",
    [
        "40°30'0\"N,74°15'0\"W\n33°45'0\"S,0°7'30\"W\n",
        "40° 30′ 0″ N;74° 15′ 0″ W\n33° 45′ 0″ S;0° 7′ 30″ W\n",
        "40° 30' 0\" N 74° 15' 0\" W\n33° 45' 0\" S 0° 7' 30\" W\n",
        "40° 30' -74° 15'\n-33° 45' -0° 7.5'\n",
        "N 40°30.0',W 074°15.0'\nS 33°45.0',W 000°07.5'\n",
        "lat,lon\n40:30:00,-74:15:00\n-33:45:00,-0:07:30\n",
        "lat,lon\n40 30 N,74 15 W\n33 45 S,0 7.5 W\n",
        "lat,lon\n40-30-00N,074-15-00W\n33-45-00S,000-07-30W\n",
        "lat,lon\n40d30m0s,-74d15m0s\n-33d45m0s,-0d7m30s\n",
        "a,b\n74.25W,40.5N\n0.125W,33.75S\n",
        "lat;lon\n40,5° N;74,25° W\n33,75° S;0,125° W\n",
        "lat,lon\n40.5 north,74.25 west\n33.75 South,0.125 West\n",
        "40.5° N 74.25° W\n33.75° S 0.125° W\n",
        "1 N 40.5 W 74.25\n2 S 33.75 W 0.125\n",
        "A 40 30 0 N 74 15 0 W 7\nB 33 45 0 S 0 7 30 W 9\n",
        "lat,lon,LatRef,LonRef\n40.5,74.25,N,W\n33.75,0.125,S,W\n",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n40,30,0,N,74,15,0,W\n33,45,0,S,0,7,30,W\n",
        "lat,lat_min,lon,lon_min\n40,30,-74,15\n-33,45,-0,7.5\n",
        "Lat (S),lon_W\n-40.5,74.25\n33.75,0.125\n",
        "Latitude (N/S),Longitude (E/W)\n40.5,-74.25\n-33.75,-0.125\n",
        'place,pop\n"40.5° N, 74.25° W",1\n"33.75° S, 0.125° W",2\n',
        "place,pop\n40°30′N 74°15′W,1\n33°45′S 0°7′30″W,2\n",
        'lon_lat\n"(-74.25, 40.5)"\n"(-0.125, -33.75)"\n',
    ],
    ids=lambda text: text[:25],
)
def test_an_angle_keeps_its_minutes_and_its_hemisphere(read, text):
    assert read(text, geo=True).points.tolist() == [[40.5, -74.25], [-33.75, -0.125]]


def test_the_direction_of_a_road_is_no_hemisphere(read):
    assert read("lon,lat,direction\n1,2,N\n3,4,S\n").points.tolist() == [[2, 1], [4, 3]]


def test_a_first_row_like_the_others_is_no_header(read):
    assert read("5 rooms,3 beds\n2 rooms,1 bed\n").points.tolist() == [[5, 3], [2, 1]]


DATED = FRAME.assign(day=pd.to_datetime(["2024-01-02", "1969-05-06", "2024-03-04"]))
OBJECTS = [{"x": x, "y": y} for x, y in POINTS]
DOCUMENTS = {
    "wrapped": {"status": {"code": 200}, "result": {"page": {"n": 1, "items": OBJECTS}}},
    "columns within": {"meta": {"n": 3}, "data": FRAME.to_dict("list")},
    "x and y beside others": {"x": FRAME.a.tolist(), "y": FRAME.b.tolist(), "log": [{"a": 1}]},
    "a position and a velocity": [{"vel": {"x": 1, "y": 1}, "pos": point, "mass": 3} for point in OBJECTS],
    "some inner object": [{"marker": point, "score": 3} for point in OBJECTS],
    "tracks": [{"n": 1, "path": OBJECTS[:2]}, {"n": 2, "path": OBJECTS[2:]}],
    "frames of atoms": {"frames": [{"t": 1, "atoms": [{"el": "C", "xyz": point} for point in POINTS]}]},
    "polygons": [POINTS[:2], POINTS[2:]],
    "a contour": [[point] for point in POINTS],
    "names and lists": [[name, point] for name, point in zip("PQR", POINTS, strict=True)],
    "named points": dict(zip("PQR", POINTS, strict=True)),
    "named objects": {name: {"at": point, "n": 1} for name, point in zip("PQR", POINTS, strict=True)},
    "ragged tags": [point | {"tags": [1] * n} for n, point in enumerate(OBJECTS)],
    "rings": {"features": [{"attributes": {"n": 5}, "geometry": {"rings": [POINTS]}}]},
}


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_points_are_found_in_nested_json(read, kind):
    assert read(json.dumps(DOCUMENTS[kind]), "a.json").points.tolist() == POINTS


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "values", "table"])
def test_the_dates_of_pandas_are_no_coordinate(read, orient):
    assert read(DATED.to_json(orient=orient), "a.json").points.tolist() == POINTS


def test_json_that_has_two_meanings_is_refused(read):
    with pytest.raises(meb.InputError, match=r"column t: .* may be a date in milliseconds.*--columns"):
        read('[{"a": 1, "t": 1704189600123}, {"a": 2, "t": 1704189600456}]', "a.json")
    with pytest.raises(meb.InputError, match="save it as GeoJSON"):
        read('{"type": "Topology", "arcs": [[[0, 0], [1, 1]]]}', "a.json")
    text = '{"a": [1, 2], "b": [3, 4], "c": [5, 6]}'
    with pytest.raises(meb.InputError, match="--no-header"):
        read(text, "a.json")
    assert (read(text, "a.json", header=True).dim, read(text, "a.json", header=False).dim) == (3, 2)


def test_labels_that_are_large_integers_keep_every_digit(read):
    big = 2**60 + 1
    frame = FRAME.assign(tag=pd.array([big, None, 7], "Int64"))
    assert meb.read(frame, labels="tag").labels == [str(big), "", "7"]
    assert read(f"{big} 1:1\n", "a.svm").labels == [str(big)]
    pytest.importorskip("pyarrow")
    assert read(frame.to_parquet(), "a.parquet", labels="tag").labels == [str(big), "", "7"]
