"""A folder of results: writing each experiment's files and the summary, and opening them again."""

import csv
import json
import logging
import platform
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mebmodels.plumbing.files import replacing, write_text
from mebmodels.plumbing.markup import csv_table
from mebmodels.reporting import html, latex, markdown
from mebmodels.reporting.document import Heading, Part, Picture
from mebmodels.reporting.folder import SIGNATURE, Marker, free_name, is_signed, read_json, remove_outdated
from mebmodels.result import RUN_COUNTS
from mebmodels.runner import environment
from mebmodels.runner.experiment import Column, Experiment, Row
from mebmodels.runner.fields import conforms
from mebmodels.runner.measures import MACHINE_MEASURES, MEASURES, SIZES
from mebmodels.runner.plan import Plan, Record, Run
from mebmodels.runner.published import PUBLISHED_COLUMNS
from mebmodels.runner.report import figures, formulations, pages, sections
from mebmodels.runner.report.content import Report, report_of
from mebmodels.runner.report.findings import by_paper
from mebmodels.runner.report.values import Records, Value, Values
from mebmodels.runner.report.verdicts import Judged, cells_of

Batch = dict[str, Any]  # when, and by what code, some runs were made

FORMAT = 2  # 1 had no inconclusive verdict, causes, readings or batches

_MARKER = Marker("environment.json", "mebmodels", (1, FORMAT))
_OURS = [
    "table.csv",
    "table.md",
    "table.tex",
    "runs.csv",
    "report.json",
    "figure.png",
    "figure.svg",
    "figure.csv",
]
_GRID = (type(None), {"header": [str], "rows": [[[str, str]]], ...: [[int, int, str]]})
_REPORT = {  # what every release has written
    **dict.fromkeys(("title", "paper", "about", "scale", "setting"), str),
    **{key: [str] for key in ("methods", "notes", "errata")},
    **dict.fromkeys(("table", "errors"), _GRID),
    **dict.fromkeys(("figure", "unexplained", "failed"), int),
    "verdicts": {...: int},
    "ranking": [int, int],
    "claims": [{"claim": str, "outcome": str, "observed": str}],
}
_REVERSAL = {**dict.fromkeys(("faster", "slower", "why"), str), **dict.fromkeys(("rows", "of", "clear"), int)}
_ADDED: dict[str, Any] = {  # by later releases. A report that lacks one has it empty
    "found": str,
    **{key: [str] for key in ("readings", "reading_names", "measures", "stand_ins", "commits")},
    **{key: {...: int} for key in ("causes", "verdicts_reading")},
    "shown_by_generators": int,
    "noted_cells": [[str]],
    "symbols": {...: str},
    "reversals": [_REVERSAL],
    "time_factors": {...: (int, float)},
}
_ALWAYS = ["radius", "gap", "error", "iterations", "seconds"]  # in runs.csv
_DIGITS = dict.fromkeys(
    ("radius", "objective", "lower_bound", "exact_radius", "exact_objective", "kept_percent"), 12
)
_DIGITS |= {"gap": 2, "error": 2, **dict.fromkeys(MACHINE_MEASURES, 4)}

log = logging.getLogger("mebmodels")


def require_room(experiment: Experiment, folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before it runs, an experiment whose files could not be written."""
    if experiment.page:
        formulations.require_fit(experiment)
    _MARKER.require_room(folder, _OURS + formulations.FILES * bool(experiment.page), inputs)


def stored_environment(folder: Path) -> dict[str, Any] | None:
    """The content of environment.json, or None if this is no folder of results."""
    return _MARKER.read(folder)


def holds_larger_run(folder: Path, scale: str, runs: int) -> bool:
    """Whether a quick run of this many runs would replace a full one of more."""
    if scale == "full" or (stored_environment(folder) or {}).get("scale") != "full":
        return False
    try:
        with (folder / "runs.csv").open(encoding="utf-8", errors="replace", newline="") as file:
            return sum(1 for _ in csv.reader(file)) - 1 > runs
    except (OSError, csv.Error):
        return (folder / "table.csv").exists()


def stored_report(folder: Path) -> Report | None:
    """The content of report.json. None, with a warning, if it is damaged."""
    report = read_json(folder / "report.json")
    if conforms(report, _REPORT):
        empty = {key: form() if isinstance(form, type) else type(form)() for key, form in _ADDED.items()}
        report = empty | {"verdicts_reading": report["verdicts"]} | report | {"name": folder.name}
        if conforms(report, _ADDED) and _has_whole_tables(report):
            return report
    log.warning(f"{folder / 'report.json'} is damaged, and is left out; run {folder.name} again to redo it")
    return None


def _has_whole_tables(report: Report) -> bool:
    """Whether it has both tables or neither, with a cell for each heading in each row, and for each note."""
    grids = list(filter(None, (report["table"], report["errors"])))
    return len(grids) != 1 and all(
        all(len(row) == len(grid["header"]) for row in grid["rows"])
        and all(
            0 <= n < len(grid["rows"]) and 0 <= k < len(grid["header"]) for n, k, _ in grid.get("notes", [])
        )
        for grid in grids
    )


def stored_reports(out: Path) -> list[Report]:
    folders = [path.parent for path in sorted(out.glob("*/report.json")) if stored_environment(path.parent)]
    return list(filter(None, map(stored_report, folders)))


def write_folder(
    experiment: Experiment, plan: Plan, records: Records, folder: Path, threads: int, jobs: int | None
) -> Report:
    """Write an experiment's files, and return its report."""
    field = formulations.field_of(experiment, records) if experiment.page else None
    if field:  # its headline goes into the summary
        experiment = replace(experiment, found=formulations.headline(field))
    values = Values(experiment, records)
    cells = cells_of(values)
    setting: dict[str, Any] = {
        "format": FORMAT,
        "scale": experiment.scale,
        "commit": environment.commit(),
        "code": environment.code_hash(),
        "versions": environment.versions(),
        "system": f"{platform.system()} {platform.machine()}",
        "processor": " and ".join(name for name, _ in values.processors.most_common())
        or environment.processor(),
        "threads": threads,
        "jobs": jobs,  # None: on a cluster
        "batches": _batches(values),  # the rest of this is about the judging; these are about the runs
    }
    report = report_of(values, cells, setting)
    _MARKER.write(folder, setting)
    if experiment.rows:
        write_text(folder / "table.csv", _table_csv(experiment, cells))
        write_text(folder / "runs.csv", _runs_csv(values, plan, setting["batches"]))
        write_text(folder / "table.tex", latex.article(report["title"], sections.tables(report)))
    if experiment.is_figure:
        figures.write_figure(values, folder)
    else:
        remove_outdated(folder, "figure", ("png", "svg", "csv"))
    write_text(folder / "table.md", markdown.text([Heading(report["title"], 1), *sections.for_files(report)]))
    write_text(folder / "report.json", json.dumps(report, ensure_ascii=False, separators=(",", ":")) + "\n")
    if field:
        formulations.write_page(experiment, plan, field, report["setting"], folder)
    return report


def write_summary(out: Path) -> Path:
    """Write README.md, the pages and their picture for all experiments in `out`. Return the front page."""
    reports, picture = stored_reports(out), None
    marks = {paper: figures.marks_of(own, out) for paper, own in by_paper(reports).items()}
    if marks := {paper: own for paper, own in marks.items() if own}:
        path = free_name(out / "agreement.png")
        with replacing(path) as temporary:
            temporary.write_bytes(figures.agreement_picture(marks, across=3))
        narrow = figures.agreement_picture(marks, across=1) if len(marks) > 1 else b""
        picture = Picture(path.stem, pages.AGREEMENT_CAPTION, None, "Ours against theirs", (), narrow)
    index, papers = free_name(out / "index.html"), by_paper(reports)
    summary = markdown.text(pages.readme(reports, picture, out, index.name))
    write_text(free_name(out / "README.md"), f"{SIGNATURE}\n{summary}")
    files = {}
    if len(papers) == 1:  # a front page would have one link
        _write_page(index, next(iter(papers)), pages.of_a_paper(reports, picture, out))
    else:
        files = {paper: free_name(out / name).name for paper, name in pages.file_names(papers).items()}
        for paper, own in papers.items():
            _write_page(out / files[paper], paper, pages.of_a_paper(own, None, out, index.name))
        _write_page(index, "Results", pages.front(reports, picture, files, out))
    for path in out.glob(f"{pages.PREFIX}*.html"):
        if path.name not in files.values() and is_signed(path):
            path.unlink()
    return index


def _write_page(path: Path, title: str, parts: list[Part]) -> None:
    write_text(path, html.page(title, parts, path.parent).replace("\n", f"\n{SIGNATURE}\n", 1))


def _table_csv(experiment: Experiment, cells: list[Judged]) -> str:
    """A line for each cell: the published ones in the paper's order, then the others."""

    def ours(value: Value) -> list[object]:
        return [_short(value.mean, 12), _short(value.spread, 4), value.repetitions]

    names, lines = ["ours", "spread", "repetitions", "verdict"], []
    header = [*PUBLISHED_COLUMNS, *names, "note"]
    header += ["cause", "reading", *(f"{name}_reading" for name in names)] if experiment.published else []
    for cell in cells:
        row, column = cell.row, cell.column
        line: list[object] = [row.points, row.dim, row.eps or column.eps, column.label, cell.measure, ""]
        if cell.paper:
            line = [cell.paper[name] for name in PUBLISHED_COLUMNS]
        line += [*ours(cell.value), cell.verdict, cell.whole_note]
        line += [cell.cause] if experiment.published else []
        if cell.inferred:
            reading, value, verdict = cell.inferred
            line += [f"inferred: {reading.name}", *ours(value), verdict]
        lines.append([*line, *[None] * (len(header) - len(line)), row.label])
    return csv_table([*header, "instance"], lines)


def _runs_csv(values: Values, plan: Plan, made_in: list[Batch]) -> str:
    """A line for each run."""
    wanted = {*_ALWAYS, *values.experiment.measures} - {"time_ratio", "objective"}
    wanted |= {"compile_seconds", *SIZES} if values.experiment.page else set()
    measures = [measure for measure in MEASURES if measure in wanted]
    measures += [measure for measure in values.experiment.measures if measure not in MEASURES]
    header = ["instance", "points", "dim", "eps", "method", "repetition", "seed", "status", *measures]
    header += ["processor", "message", "exact_radius", "batch"]
    header += ["varied"] * any(row.vary for row in values.experiment.rows)
    header += ["objective", "exact_objective"] * values.has_objective
    header += [name for name in RUN_COUNTS if values.experiment.page and name not in measures]
    header += ["dual_from"] * any(
        values.name_of(column) != column.label for column in values.columns.values()
    )
    lines = []
    for (row, column), runs in plan.items():
        for run, record in zip(runs, values.records[row, column], strict=True):
            line = {
                **record,
                **dict(identity_of(row, column, run)),
                **{
                    name: _short(record.get(name), _DIGITS.get(name, 6))
                    for name in (*measures, "exact_radius", "objective", "exact_objective", *RUN_COUNTS)
                },
                "eps": record.get("eps", run.eps),
                "method": column.label,
                "batch": (batch := _batch_of(record)) and made_in.index(batch) + 1,
            }
            lines.append([line.get(name) for name in header])
    return csv_table(header, lines)


def identity_of(row: Row, column: Column, run: Run) -> list[tuple[str, object]]:
    """The columns that say which instance a run was made on."""
    options = dict(run.instance.options)
    return [
        ("instance", column.generator or row.label),
        ("points", row.points),
        ("dim", row.dim),
        ("repetition", run.repetition),
        ("seed", options.get("seed")),
        ("varied", ",".join(f"{name}={options[name]}" for name in row.vary)),
    ]


def batches_of(stored: dict[str, Any]) -> list[Batch]:
    """The batches of an environment.json. In format 1, the file itself describes the only one."""
    if stored["format"] > 1:
        return stored["batches"]
    names = ("commit", "jobs", "code", "versions", "system", "threads")
    return [{"date": None, **{name: stored[name] for name in names}, "timed": True}]


def _batch_of(record: Record) -> Batch | None:
    """A run's batch, or None if it was not started. One from the journal was made by today's code."""
    if record["status"] == "skipped":
        return None
    return record.get("batch") or {
        **{name: record.get(name) for name in ("date", "commit", "jobs")},
        "code": environment.code_hash(),
        "versions": environment.versions(),
        "system": f"{platform.system()} {platform.machine()}",
        "threads": record.get("threads"),
        "timed": not record.get("untimed"),
        "inputs": record.get("inputs", {}),
    }


def _batches(values: Values) -> list[Batch]:
    """The batches of a table's runs, the oldest first."""
    found: list[Batch] = []
    for records in values.records.values():
        for batch in filter(None, map(_batch_of, records)):
            if batch not in found:
                found.append(batch)
    return sorted(found, key=lambda batch: batch["date"] or "")


def _short(value: float | None, digits: int) -> str | None:
    """A whole number as it is, and any other with this many digits."""
    if value is None:
        return None
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else f"{value:.{digits}g}"
