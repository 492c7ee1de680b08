"""The bundled experiments, and the committed results."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from mebmodels.runner import catalog, open_results, reproduce, schema
from mebmodels.runner.report.rankings import NOT_KNOWN

RESULTS = Path(__file__).parents[2] / "results"
DETERMINISTIC = ["yildirim-3", "zhou-1", "pronzato-1", "pronzato-2"]
DRAWN = ["pronzato-figure-1", "pronzato-figure-2", "pronzato-figure-3", "saha-figure-1"]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    reproduce(*DETERMINISTIC, *DRAWN, out=(folder := tmp_path_factory.mktemp("out")))
    return folder


def test_there_are_19_tables_with_2147_values_and_5_figures():
    experiments = [schema.load(path) for path in catalog.select([])]
    assert sum(experiment.is_figure for experiment in experiments) == 5
    assert [len(e.published) > 0 for e in experiments].count(True) == 19
    assert sum(bool(line["published"]) for e in experiments for line in e.published) == 2147
    assert [path.stem for path in catalog.select(["saha"])] == ["saha-1", "saha-2", "saha-figure-1"]


def test_the_published_values_are_unaltered(shared):
    for path in catalog.select([]):
        if "figure" not in path.stem:
            assert (
                path.with_suffix(".csv").read_bytes()
                == (shared / "published" / f"{path.stem}.csv").read_bytes()
            )


@pytest.mark.parametrize(
    ("name", "methods", "allowed"),
    [
        ("yildirim-3", ["A1", "A2", "BC"], {"exact", "machine"}),
        ("zhou-1", ["Alg2"], {"exact", "close"}),
        ("pronzato-1", ["limit", "uniform", "two-point", "two-point-AY"], {"exact"}),
        ("pronzato-2", ["A1", "A2"], {"exact"}),
    ],
)
def test_the_deterministic_columns_match_the_papers(out, name, methods, allowed):
    table = (
        open_results(out)[name]
        .table.query("method in @methods and verdict != 'not-run'")
        .dropna(subset="verdict")
    )
    assert set(table.method) == set(methods) and set(table.verdict) <= allowed


def test_a_misprint_stays_as_printed_and_is_judged_as_corrected(out):
    table = open_results(out)["pronzato-1"].table
    cell = table.query("method == 'uniform' and dim == 3 and points == 1000").iloc[0]
    assert (float(cell.published), cell.verdict) == (96.66, "exact") and "misprint" in cell.note


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_the_deterministic_tables_have_not_changed(out, name):
    now, committed = (pd.read_csv(folder / name / "table.csv") for folder in (out, RESULTS))
    now = now[: len(committed)]  # the published cells come first
    compared = ~now.verdict.isin(["not-run", "machine"])
    assert now.ours[compared].tolist() == pytest.approx(committed.ours[compared].tolist(), rel=1e-8)


def test_the_committed_results_open_whole_with_every_difference_explained():
    stored = open_results(RESULTS)
    assert {path.stem for path in catalog.select([])} <= set(stored) <= set(catalog.bundled())
    assert {one.environment["scale"] for one in stored.values()} == {"full"}
    assert not any(one.report["unexplained"] or one.report["failed"] for one in stored.values())


def test_figures_come_with_their_data_and_the_pages_stand_alone(out):
    bounds = open_results(out)["pronzato-figure-2"].figure.set_index("eps").loc[1.0]
    assert bounds.tolist() == pytest.approx([4 - 15**0.5, 0])
    assert all(
        (out / name / f"figure.{suffix}").stat().st_size > 5000 for name in DRAWN for suffix in ("png", "svg")
    )
    pages = "".join(path.read_text("utf-8") for path in out.glob("*.html"))
    assert pages.count('src="data:image/png') == pages.count("src=") == 5 and "http:" not in pages
    assert "https:" not in pages and pages.count('"verdict">The paper gives no values for this figure') == 4


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("name", ["yildirim-3", "pronzato-2"])
def test_the_latex_compiles(out, name, tmp_path):
    subprocess.run(
        ["pdflatex", "-halt-on-error", out / name / "table.tex"],
        cwd=tmp_path,
        check=True,
        capture_output=True,
    )
    assert (tmp_path / "table.pdf").exists()


def test_an_unknown_name_is_refused_with_the_nearest(cli, tmp_path):
    status, _, err = cli("reproduce", "yildrim-3", "--out", tmp_path)
    assert status == 2 and "did you mean 'yildirim-3'" in err


def committed_cells():
    tables = {name: stored for name, stored in open_results(RESULTS).items() if stored.report["verdicts"]}
    return pd.concat(
        stored.table.assign(paper=stored.report["paper"], name=name) for name, stored in tables.items()
    )


@pytest.mark.parametrize("suffix", ["", "_reading"])
def test_no_committed_close_cell_breaks_the_rule(suffix):
    cells = committed_cells().query(f"verdict{suffix} == 'close'")
    theirs = cells.published.astype(float)
    off = (cells[f"ours{suffix}"] - theirs).abs() / (1 + 1e-6)
    is_fixed = cells.name.str.startswith("zhou") | cells.name.isin(["pronzato-1", "pronzato-2", "yildirim-3"])
    allowed = (theirs * is_fixed.map({True: 0.1, False: 0.25})).mask(cells.measure == "radius", 1e-7 * theirs)
    at_least = ~cells.measure.isin(["radius", "tau", "mu_star"])  # one point, or a count of one
    assert len(cells) > 50 and cells[off > allowed.clip(lower=at_least.astype(float))].empty


def test_every_committed_difference_has_a_cause():
    cells = committed_cells().query("verdict == 'differs'")
    assert (
        len(cells) and set(cells.cause) <= {"shown", "likely", "unknown"} and cells.note.str.len().min() > 20
    )


def test_the_readme_has_the_shares_of_the_committed_cells():
    readme, cells = (RESULTS.parent / "README.md").read_text("utf-8"), committed_cells()
    cells = cells[cells.verdict.isin(["exact", "close", "inconclusive", "differs"])]
    for paper, its in [*cells.groupby("paper"), ("all cells", cells)]:
        read = its.verdict_reading.mask(its.verdict_reading.isna() | (its.verdict_reading == ""), its.verdict)
        counts = (verdicts.isin(["exact", "close"]).sum() for verdicts in (its.verdict, read))
        assert (
            f"| {paper} | {len(its)} | {' | '.join(f'{n} ({n / len(its):.0%})' for n in counts)} |" in readme
        )


def test_the_readme_has_the_rows_of_the_table_that_it_shows():
    shown = re.findall(
        r"^\| (?:[\d.]+ \| paper|\| ours) \|.*", (RESULTS.parent / "README.md").read_text("utf-8"), re.M
    )
    cells = pd.read_csv(RESULTS / "yildirim-3" / "table.csv").query("eps < 0.1 and method != 'BC'")
    expected = []
    for eps, row in cells[cells.verdict == "exact"].groupby("eps", sort=False):
        row = row.sort_values(["measure", "method"])
        expected.append(f"| {eps} | paper | {' | '.join(f'{value:g}' for value in row.published)} |")
        expected.append(f"| | ours | {' | '.join(f'{value:g} =' for value in row.ours)} |")
    assert shown == expected


def test_every_committed_run_was_made_by_one_commit():
    batches = [batch for one in open_results(RESULTS).values() for batch in one.environment["batches"]]
    (commit,) = {batch["commit"] for batch in batches}
    assert re.fullmatch("[0-9a-f]{40}", commit)


def test_every_committed_reversal_of_a_ranking_has_a_cause():
    causes = {pair["why"] for one in open_results(RESULTS).values() for pair in one.report["reversals"]}
    assert causes and NOT_KNOWN not in causes


@pytest.mark.parametrize("path", catalog.select([]), ids=lambda path: path.stem)
def test_a_table_defines_its_greek_letters_and_the_committed_report_has_its_words(path):
    experiment = schema.load(path)
    report = json.loads((RESULTS / path.stem / "report.json").read_text("utf-8"))
    assert (report["found"], report["symbols"]) == (experiment.found, experiment.symbols)
    assert set(re.findall("[α-ω]", path.read_text("utf-8"))) <= set("".join(experiment.symbols))


def ratios(name, query, ours="ours"):
    cells = pd.read_csv(RESULTS / name / "table.csv").query(query).dropna(subset=["published", ours])
    assert len(cells)
    return cells[ours] / cells.published


def found(name):
    return schema.load(catalog.bundled()[name]).found


def test_the_findings_on_saha_are_those_of_its_table():
    stated, read = (ratios("saha-2", "method == 'Ours'", ours) for ours in ("ours", "ours_reading"))
    assert f"{stated.min():.0f} to {stated.max():.0f} times as many" in found("saha-2")
    assert "within a factor of two" in found("saha-2") and read.between(0.5, 2).all()
    cells = pd.read_csv(RESULTS / "saha-2" / "table.csv").set_index(["method", "points"])
    adaptive = cells.ours_reading["Ours"]  # the reasons of its two claims say that they hold for this
    assert (adaptive <= cells.ours["A1"]).all() and (adaptive <= 3 * cells.ours["A2"]).all()


def test_the_findings_on_yildirim_are_those_of_its_table():
    cores = ratios("yildirim-1", "measure == 'core_size'")
    assert f"up to {cores.max():.1f} times as large" in found("yildirim-1")


def test_the_findings_on_kumar_and_yildirim_are_those_of_its_table():
    cells = pd.read_csv(RESULTS / "kumar-1" / "table.csv").query("measure == 'iterations'")
    assert (cells.ours > cells.published).all() and set(cells.verdict_reading) <= {"exact", "close"}
    assert ratios("kumar-1", "measure == 'tau'").median() > 100


def test_the_findings_on_zhou_are_those_of_its_tables():
    assert "about 1e-7" in found("zhou-1") and (ratios("zhou-1", "dim > 0") - 1).abs().max() < 1.5e-7
    for name in ("zhou-2", "zhou-3", "zhou-4"):
        assert ratios(name, "method == 'Alg2' and measure == 'iterations'").min() > 1.1
    cells = committed_cells().query("name.str.startswith('zhou') and method == 'SDPT3-PCG'")
    assert "all rows but one" in found("zhou-1")
    assert len(cells.query("measure == 'iterations' and verdict == 'differs'")) == 1


def test_the_findings_on_pronzato_are_those_of_its_tables():
    ties = committed_cells().query("name in ['pronzato-1', 'pronzato-2'] and verdict == 'differs'")
    assert set(ties[ties.method.str.startswith("A2")].cause) == {"shown"}


@pytest.mark.parametrize("name", ["pronzato-3", "pronzato-6", "pronzato-9"])
def test_by_the_medians_one_sieve_makes_the_qp_faster_in_few_dimensions(name):
    runs = pd.read_csv(RESULTS / name / "runs.csv").query("dim <= 4")
    medians = runs.pivot_table("seconds", ["dim", "points"], "method", "median")
    assert len(medians) == 9 and (medians.QP0 < medians.QP).all()


def test_the_readme_has_the_reports_mean_and_its_causes():
    report, readme = ((folder / "README.md").read_text("utf-8") for folder in (RESULTS, RESULTS.parent))
    assert re.search(r"\| mean over the papers .*", report)[0] in readme
    figures = re.findall(r"\d+%?", re.search(r"Different: .*", report)[0])
    assert re.findall(r"\d+%?", re.search(r"Of the \d+ that differ.*?\n\n", readme, re.S)[0]) == figures
