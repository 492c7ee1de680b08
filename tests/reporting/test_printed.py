"""A figure is the same in every tool, and can be read as it is printed."""

import io
import json
import re
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

import mebmodels as meb
from mebmodels import registry
from mebmodels.cli import main
from mebmodels.plumbing.spelling import spelled

RESULTS = Path(__file__).parents[2] / "results"
# With one outlier in two, the centre is 0 and the two largest squared distances are 49: the objective is 7.
LINE = "x\n-7\n-1\n1\n7\n"
SOFT = """
measures = ["radius", "lower_bound", "error"]
methods = ["smo"]
instances = [{ file = "line.csv", outliers = 0.5 }]
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text(LINE)


@pytest.fixture
def printed(monkeypatch):
    """What a command writes to a stream of this encoding."""

    def run(encoding, *arguments):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr(sys, "stdout", stream)
            main(list(arguments))
        return stream.buffer.getvalue().decode(encoding)

    return run


@pytest.fixture
def reprinted(printed, monkeypatch):
    """What `reproduce` prints for a committed report, and that report."""

    def run(name, encoding="utf-8"):
        shutil.copytree(RESULTS / name, Path("stored", name))
        report = meb.runner.open_results("stored")[name].report
        monkeypatch.setattr("mebmodels.runner.study.run", lambda *_, **__: [report])
        return printed(encoding, "reproduce", name), report

    return run


def test_the_runner_measures_a_soft_ball_by_its_objective(runs_here, cli):
    Path("soft.toml").write_text(SOFT)
    out = cli("run", "soft.toml", "--out", "out").out
    for flags in ([], ["--keep"]):
        cli("run", "soft.toml", "--out", "out", *flags)
        stored = meb.runner.open_results("out")["soft"]
        ours = stored.table.set_index("measure").ours
        assert ours["error"] < 1e-9 and ours["radius"] < 6.9
        assert [ours["objective"], ours["lower_bound"], stored.runs.objective[0]] == pytest.approx([7, 7, 7])
        assert re.search(r"exact objective.*\n.*\n.*\| 7 \|", Path("out/soft/table.md").read_text("utf-8"))
    assert re.search("radius +objective +lower bound", out)


@pytest.mark.parametrize("style", ["table", "markdown", "latex"])
def test_compare_shows_the_objective_beside_its_bound_unless_it_is_the_radius(cli, style):
    lines = cli("compare", "line.csv", "--outliers", 0.5, "-m", "smo", "--format", style).out.splitlines()
    head, row = (re.findall(r"[\w.+\\-]+", line) for line in lines if "status" in line or "smo" in line)
    assert head[2:4] == ["radius", "objective"] and head[4].startswith("lower") and row[3:5] == ["7", "7"]
    assert "objective" not in cli("compare", "line.csv", "-m", "active-set", "--format", style).out


def test_a_program_gets_the_objective_from_compare(cli):
    (row,) = json.loads(cli("compare", "line.csv", "--outliers", 0.5, "-m", "smo", "--format", "json").out)
    assert row["objective"] == pytest.approx(7) and row["error"] < 1e-9


def test_explain_and_a_certificate_name_what_the_lower_bound_bounds(cli):
    out = cli("explain", "smo", "line.csv", "--outliers", 0.5).out
    assert list(
        map(float, re.search(r"\nobjective +(\S+)\nlower bound +(\S+)", out).groups())
    ) == pytest.approx([7, 7])
    problem = meb.SoftBall([[-7], [-1], [1], [7]], 0.5)
    assert "objective=7, lower_bound=7" in repr(meb.certify(problem, [0]))


def test_a_method_with_no_published_values_is_in_the_table(runs_here):
    Path("paper.csv").write_text("points,dim,eps,method,measure,published\n4,1,,theirs,radius,7.0\n")
    Path("s.toml").write_text("""
    published = "paper.csv"
    measures = ["radius"]
    instances = [{ file = "line.csv" }]
    methods = { theirs = "active-set", mine = "away-step" }
    """)
    meb.runner.run("s.toml", "out")
    table = pd.read_csv("out/s/table.csv").astype(object).fillna("")
    assert table[["method", "published", "verdict"]].values.tolist() == [
        ["theirs", 7, "exact"],
        ["mine", "", ""],
    ]
    assert table.ours.tolist() == pytest.approx([7, 7])


def test_a_stored_table_that_lacks_a_cell_is_named_as_damaged(caplog):
    for name in ("zhou-2", "yildirim-3"):
        path = shutil.copytree(RESULTS / name, Path("stored", name)) / "report.json"
    report = json.loads(path.read_text("utf-8"))
    report["table"]["rows"][0].pop()
    path.write_text(json.dumps(report))
    assert list(meb.runner.open_results("stored")) == ["zhou-2"] and "is damaged" in caplog.text


@pytest.mark.parametrize("width", [None, 80, 120])
@pytest.mark.parametrize("name", ["yildirim-3", "zhou-2", "pronzato-3"])
def test_every_value_of_a_table_is_printed_below_its_method_and_measure(reprinted, monkeypatch, name, width):
    if width:
        monkeypatch.setenv("COLUMNS", str(width))
    out, report = reprinted(name)
    assert max(map(len, out.splitlines())) <= (width or 100)
    header, ours = report["table"]["header"], report["table"]["rows"][1]
    start, read = header.index("source") + 1, []
    for measures, methods, rule, _, line, *_ in (
        b.splitlines() for b in out.split("\n\n") if " source " in b
    ):
        assert set(rule) == {"─"} and methods.split()[:start] == header[:start]
        groups = list(re.finditer(r"(?:─+ )?([a-z]+(?: [a-z]+)*)(?: ─+)?", measures))
        for method in list(re.finditer(r"\S+", methods))[start:]:
            measure = next(group[1] for group in groups if group.end() >= method.end())
            value = next(v[0] for v in re.finditer(r"[\d.e+–-]+", line) if v.end() > method.start())
            read.append((f"{method[0]} {measure}", value))
    assert read == [(heading, text) for heading, (text, _) in zip(header, ours, strict=True)][start:]


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_the_verdicts_stay_distinct_in_a_legacy_encoding(reprinted, encoding):
    out, _ = reprinted("zhou-2", encoding)
    assert "= exact, ~ close, ? inconclusive, != differs" in out
    assert re.search(r"ours +15 = +16 ~ +\d+ != ", out) and "77 ~" in out and out.count("?") == 1


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_explain_is_mathematics_in_a_legacy_encoding(printed, encoding):
    assert "max_i ||a_i - c||" in printed(encoding, "explain", "socp")


def test_every_symbol_of_every_explanation_has_a_spelling():
    symbols = {
        symbol for name in registry.METHODS for symbol in str(meb.explain(name)) if not symbol.isascii()
    }
    assert "‖" in symbols and not [symbol for symbol in symbols if "\\" in spelled(f"x{symbol}", "ascii")]
