import bz2
import csv
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mebmodels as meb
from mebmodels.readers.formats import delimited
from mebmodels.readers.text import scanner

POINTS = [[1234.5, -2.25], [-3.0, 0.5], [7.0, 8.0]]
BODY = "1234.5,-2.25\n-3,0.5\n7,8\n"
CLEAN = "a,b\n" + BODY
NAMED = "name,a,b\nZürich,1234.5,-2.25\nSão Paulo,-3,0.5\nOslo,7,8\n"
FORMS = {
    "clean": CLEAN,
    "no header": BODY,
    "byte-order mark": BODY.encode("utf-8-sig"),
    "UTF-16": NAMED.encode("utf-16"),
    "UTF-16 without a mark": NAMED.encode("utf-16-be"),
    "code page": NAMED.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "tabs": NAMED.replace(",", "\t"),
    "spaces": "  a   b\n 1234.5  -2.25\n-3\t0.5 \n7 8 # last\n",
    "decimal commas": "a;b\n1234,5;-2,25\n-3;0,5\n7;8\n",
    "decimal commas and spaces": "1234,5 -2,25\n-3,0 0,5\n7,0 8,0\n",
    "thousands commas": 'a,b\n"1,234.5",-2.25\n-3,0.5\n7,8\n',
    "thousands points": "1.234,5;-2,25\n-3;0,5\n7;8\n",
    "thousands spaces": "1\u202f234,5;-2,25\n-3;0,5\n7;8\n",
    "Unicode minus": CLEAN.replace("-", "−"),
    "accountants' negatives": "a,b\n1234.5,(2.25)\n3-,0.5\n7,8\n",
    "quotes and padding": '"a" , "b"\n "1234.5", "-2.25"\n-3 , 0.5\n7,8',
    "a line break in quotes": NAMED.replace("São Paulo", '"São,\n# ""Paulo"""'),
    "stray quotes": NAMED.replace("Zürich", '"Zürich').replace("Oslo", '"Oslo'),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "empty rows": "\na,b\n1234.5,-2.25\n,\n  \n-3,0.5\n7,8\n,\n",
    "comments": '# it"s, 3\na,b\n1234.5,-2.25\n#9,9\n// 1,2\n-3,0.5\n7,8\n',
    "names that start like comments": NAMED.replace("Oslo", "#12").replace("Zürich", "#1"),
    "title": "Survey of 3 May, 2024\n\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + NAMED,
    "title without a header": "Three points\n" + BODY,
    "units": "a,b\nm,km\n" + BODY,
    "total": NAMED + "Total,1238.5,6.25\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator below the header": "a,b\n" + BODY.replace("\n", ",\n"),
    "Excel's separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "Markdown": "| a | b |\n|---|---|\n| 1234.5 | -2.25 |\n| -3 | 0.5 |\n| 7 | 8 |\n",
    "pandas' index": pd.DataFrame(POINTS, columns=["a", "b"], index=[5, 2, 9]).to_csv(),
    "pandas' index and numbered columns": pd.DataFrame(POINTS).to_csv(),
    "R's write.csv": '"","a","b"\n"1",1234.5,-2.25\n"2",-3,0.5\n"3",7,8\n',
    "R's write.table": '"a" "b"\n"1" 1234.5 -2.25\n"2" -3 0.5\n"3" 7 8\n',
    "R's write.table of a subset": '"a" "b"\n"4" 1234.5 -2.25\n"9" -3 0.5\n"2" 7 8\n',
    "NumPy's header": "# a b weight\n1234.5 -2.25 1\n-3 0.5 1\n7 8 1\n",
}


@pytest.fixture(params=["line by line", "scanned"])
def either_way(request, monkeypatch):
    if request.param == "scanned":
        monkeypatch.setattr(delimited, "SCAN_FROM", 0)
        monkeypatch.setattr(scanner, "_PART_BYTES", 16)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_points(read, form, either_way):
    assert read(FORMS[form], "POINTS.CSV").points.tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n\n3,oops\n5,6\n", "line 4, column b: 'oops' is not a number"),
        ("a,b\noops,2\n3,4\n", "line 2, column a"),
        ("name,a\np,oops\nq,2\nr,3\n", "line 2, column a"),
        ("1,oops\n3,4\n5,6\n", "line 1, column 1"),
        ("a,b\n1,2\n#REF!,4\n5,6\n", "line 3, column a"),
        ("a,b\n1,2\n1_0,4\n5,6\n", "line 3, column a"),
        ("a,b\n1,2\n10²,4\n5,6\n", "line 3, column a"),
        ("a,b\n1,2\n3,1e999\n", "line 3, column b: an infinity"),
        ("a,b\n1,2\na,b\n3,4\n", "line 3, column a"),
        ("a,b\n1,2\n3\n5,6\n", "line 3: 1 values where 2"),
        ("a,b\n1,2\n3,4,5\n5,6\n", "line 3: 3 values where 2"),
        ("1\n3,4\n5,6\n", "line 1: 1 values where 2"),
        ("x,y\n1,2,7\n3,4,8\n", "the header has 2 names"),
        ("a,b\n1,\n3,4\nNA,6\n", r"line 2 \(column b\), line 4 \(column a\); --drop-missing"),
        ("x,y,z\n1,2,\n3,4,\n", "no complete row"),
        ("x,y\n", "empty"),
        ("", "empty"),
        ("a,b\nc,d\n", "no column of coordinates"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, message, either_way):
    with pytest.raises(meb.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "option", "value", "points"),
    [
        ("a;b\n1,234;5\n", "decimal", ",", [[1.234, 5]]),
        ("a;b\n1,234;5\n", "decimal", ".", [[1234, 5]]),
        ("a;b\n1.200;5\n950;6\n", "decimal", ",", [[1200, 5], [950, 6]]),
        ('"1,2"\n"3,4"\n', "decimal", ",", [[1.2], [3.4]]),
        ("x\n1,5\n2,25\n", "separator", ";", [[1.5], [2.25]]),
        ("0,1\n0.5,2.5\n", "header", True, [[0.5, 2.5]]),
        ("0,1\n0.5,2.5\n", "header", False, [[0, 1], [0.5, 2.5]]),
        ("name,2019,2020\nA,0.5,2.5\n", "header", True, [[0.5, 2.5]]),
        ("2024\n1,2\n3,4\n", "skip", 1, [[1, 2], [3, 4]]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, option, value, points, either_way):
    with pytest.raises(meb.InputError, match=f"--{option}"):
        read(text)
    assert read(text, **{option: value}).points.tolist() == points


def test_one_column_shows_the_decimal_mark_of_another(read, either_way):
    assert read("a;b\n1.234;0,5\n2.000;1\n").points.tolist() == [[1234, 0.5], [2000, 1]]


def test_the_encoding_gives_the_labels(read):
    text = "город,a\nМосква,1\nТверь,2\n".encode("cp1251")
    assert read(text, encoding="cp1251", labels="Город").labels == ["Москва", "Тверь"]


def test_quoted_decimal_commas_between_spaces_are_not_inches():
    assert meb.read(io.StringIO('"a" "b"\n"0,5" "1,5"\n"2,5" "3,5"\n')).points.tolist() == [
        [0.5, 1.5],
        [2.5, 3.5],
    ]


@settings(max_examples=100)
@given(
    rows=st.integers(2, 4).flatmap(
        lambda dim: st.lists(
            st.lists(st.floats(-1e9, 1e9), min_size=dim, max_size=dim), min_size=2, max_size=6
        )
    ),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    label=st.sampled_from([None, "é", "a b", 'say "a"', "a, b; c"]),
    above=st.sampled_from(["", "# made by hand", "Results"]),
    packed=st.booleans(),
)
def test_a_table_in_any_dialect_is_read_back(rows, marks, encoding, ending, quoting, label, above, packed):
    text = io.StringIO(newline="")
    text.write(above + ending)
    writer = csv.writer(text, delimiter=marks[0], lineterminator=ending, quoting=quoting)
    writer.writerow(["name"] * bool(label) + [f"c{column}" for column in range(len(rows[0]))])
    for row in rows:
        writer.writerow([label] * bool(label) + [f"{value:.16e}".replace(".", marks[1]) for value in row])
    data = text.getvalue().encode(encoding)
    assert meb.read(io.BytesIO(gzip.compress(data) if packed else data)).points.tolist() == rows


def test_the_scanner_gives_the_nearest_double(read, monkeypatch):
    rng = np.random.default_rng(0)
    values = (rng.standard_normal(8000) * 10.0 ** rng.integers(-320, 300, 8000)).tolist()
    cells = [format(value, style) for value in values for style in ("", ".18e", ".25g", ".6g")]
    cells += [str(2**53 + odd) + tail for odd in range(1, 200, 2) for tail in ("", ".000000000000001")]
    cells += ["1e23", "-.5", "+5.", "0e999", "9999999999999999999", "18446744073709551616"]
    tables = []
    monkeypatch.setattr(delimited, "SCAN_FROM", 0)
    monkeypatch.setattr(scanner, "scan", lambda *a, scan=scanner.scan: tables.append(scan(*a)) or tables[0])
    problem = read("x,y\n" + "".join(f"{cell},0\n" for cell in cells))
    assert problem.points[:, 0].tolist() == [float(cell) for cell in cells]
    assert np.isfinite(tables[0].columns[0].values).mean() > 0.75


@pytest.mark.parametrize(
    "saved",
    [bytes, bytes.rstrip, lambda raw: gzip.compress(raw, 0), lambda raw: raw.decode().encode("utf-16")],
    ids=["plain", "no last line end", "gzip", "utf-16"],
)
def test_a_file_of_several_megabytes_is_read_whole(read, saved):
    points = np.random.default_rng(0).standard_normal((600, 2))
    text = "x,y,remark\n" + "".join(f"{x!r},{y!r},{'a' * 4000}\n" for x, y in points.tolist())
    assert np.array_equal(read(saved(text.encode()), "large.csv").points, points)
