"""One experiment's report as a document: its section of a page, its table.md, and what a terminal shows."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mebmodels.reporting.document import (
    Bullets,
    Cell,
    Folded,
    Heading,
    Paragraph,
    Part,
    Picture,
    Span,
    Table,
    Text,
    of_texts,
)
from mebmodels.reporting.words import counted, listed, rounded
from mebmodels.runner.measures import MEASURES
from mebmodels.runner.report import findings
from mebmodels.runner.report.content import Grid, Report

MARKS = {"exact": "=", "close": "≈", "inconclusive": "?", "differs": "≠"}
LEGEND = (
    "Against the paper: = exact, ≈ close, ? inconclusive, ≠ differs, – not run. A line marked inferred has a "
    "setting that the paper does not state. Times and memory depend on the machine."
)

_LABELS = ("instance", "dim", "points", "eps", "source")
_MOST_COLUMNS = 30  # a wider table of a study is for its page, not for the terminal
_MOST_PAIRS = 3  # that a sentence names
_OUTCOME_STYLES = {"holds": "badge holds", "does not hold": "badge fails"}
_FILES = ("table.csv", "table.md", "table.tex", "runs.csv", "figure.csv", "figure.svg", "environment.json")
_MEASURES = {
    "core_size": "the number of points that bear weight in the end",
    "kept": "the number of points that no sieve has removed",
    "kept_percent": "the percentage of the points that the sieve keeps",
    "time_ratio": "a method's time over the baseline's",
    "cg_iterations": "the conjugate-gradient steps in one interior-point iteration",
    "memory_mb": "the rise of the peak memory, in MB",
}

Linked = Callable[[str], list[str | Span]]  # makes links of the readings that a text names


def on_a_page(report: Report, out: Path) -> list[Part]:
    """The experiment in full, starting with its verdict."""
    name = report["name"]
    anchors = [f"{name}:reading-{k}" for k in range(1, len(report["readings"]) + 1)]
    linked = _linking(report, anchors)
    parts: list[Part] = [
        Heading(report["title"], anchor=name),
        Paragraph(findings.verdict_line(report), "verdict"),
        report["about"],
        *_beside_the_table(report),
    ]
    if has_own_page(report, out):
        parts.append(Paragraph([Span("The whole study", link=f"{name}/index.html"), " has its own page."]))
    if report["figure"] and (out / name / "figure.png").exists():
        parts.append(Picture(f"{name}/figure", "", title=report["title"], downloads=()))
    if report["table"]:
        values = _with_cells_named(tables(report)[0], report, linked)
        is_aside = report["figure"] or has_own_page(report, out)
        parts.append(Folded("The values", [values]) if is_aside else values)
    readings: list[Text] = [
        [Span(text, anchor=a)] for text, a in zip(report["readings"], anchors, strict=True)
    ]
    claims: list[Text] = [
        [
            Span(claim["outcome"], _OUTCOME_STYLES.get(claim["outcome"], "badge")),
            f" {claim['claim']} ",
            Span(f"({claim['observed']})", "small"),
            f" {claim.get('why', '')}",
        ]
        for claim in report["claims"]
    ]
    parts += _headed("Notes", 3, _notes(report, linked))
    parts += _headed("Readings", 3, [Bullets(readings)] if readings else [])
    parts += _headed("Where our ranking by time reverses the paper's", 3, _reversals(report))
    parts += _headed("Claims", 3, [Bullets(claims)] if claims else [])
    if report["table"]:
        errors = tables(report)[1]
        parts.append(Folded("The methods behind the labels", [Bullets(report["methods"])]))
        parts.append(Folded(errors.caption, [errors._replace(caption="")]))
    files = {file: f"{name}/{file}" for file in _FILES if (out / name / file).exists()}
    return [
        *parts,
        Paragraph(report["setting"], "small"),
        links({**files, "Contents": "#:contents"}, "small"),
    ]


def for_files(report: Report) -> list[Part]:
    """The body of table.md."""
    parts: list[Part] = [findings.verdict_line(report), report["about"], *_beside_the_table(report)]
    parts += [Picture("figure", "", title="The figure")] if report["figure"] else []
    parts += tables(report)[:1] if report["table"] else []
    parts.append(report["setting"])
    parts += _headed("Notes", 2, _notes(report, _linking(report, ["readings"] * len(report["readings"]))))
    parts += _listed(report, "readings")
    parts += _headed("Where our ranking by time reverses the paper's", 2, _reversals(report))
    parts += _headed("Claims", 2, [_claims_table(report)] if report["claims"] else [])
    parts += _headed("What a full run found", 2, [report["found"]] if report["found"] else [])
    parts += _headed("Objective", 2, [tables(report)[1]] if report["table"] else [])
    return [*parts, *_listed(report, "methods"), *_listed(report, "errata")]


def for_terminal(report: Report) -> list[Part]:
    """The verdict, the table and the notes."""
    verdict = findings.verdict_line(report) if report["verdicts"] else report["found"]
    parts: list[Part] = [Heading(report["title"], 1), verdict]
    if report["table"] and (report["verdicts"] or len(report["table"]["header"]) <= _MOST_COLUMNS):
        parts.append(tables(report)[0])
    lines = [*report["stand_ins"], *(f"{claim['outcome']}: {claim['claim']}" for claim in report["claims"])]
    lines += [f"inferred: {reading}" for reading in report["readings"]]
    lines += [f"note: {note}" for note in report["notes"]]
    clear = [pair for pair in report["reversals"] if pair["clear"]]
    lines += [f"reversed: {sentence}" for sentence in _reversals_by_cause(clear)]
    return [*parts, Bullets([*lines, *findings.symbols([report])])]


def tables(report: Report) -> tuple[Table, Table]:
    """The paper's table, and that of the errors."""
    quantity = "objective" if "exact objective" in report["errors"]["header"] else "radius"
    caption = f"The exact {quantity}, and each method's certified {quantity} over it, less 1"
    values = _table(report["table"], LEGEND if report["verdicts"] else "")
    return _by_measure(values), _table(report["errors"], f"{caption} (the worst repetition).")


def has_own_page(report: Report, out: Path) -> bool:
    return (out / report["name"] / "index.html").exists()


def links(targets: dict[str, str], style: str = "") -> Paragraph:
    """A line of links, from their words and targets."""
    spans: list[str | Span] = [
        piece for words, to in targets.items() for piece in (Span(words, link=to), " ")
    ]
    return Paragraph(spans, f"links {style}".strip())


def _headed(heading: str, level: int, parts: list[Part]) -> list[Part]:
    return [Heading(heading, level), *parts] if parts else []


def _listed(report: Report, key: str) -> list[Part]:
    return _headed(key.title(), 2, [Bullets(report[key])] if report[key] else [])


def _beside_the_table(report: Report) -> list[Part]:
    """The stand-ins, and the meanings of the measures and symbols."""
    measures = [f"{m.replace('_', ' ')}: {_MEASURES[m]}" for m in report["measures"] if m in _MEASURES]
    return [Bullets([*report["stand_ins"], *measures, *findings.symbols([report])], "small")]


def _linking(report: Report, anchors: list[str]) -> Linked:
    targets = {f"“{name}”": f"#{to}" for name, to in zip(report["reading_names"], anchors, strict=False)}

    def linked(text: str) -> list[str | Span]:
        pieces = re.split(f"({'|'.join(map(re.escape, targets))})", text) if targets else [text]
        return [Span(piece, link=targets[piece]) if piece in targets else piece for piece in pieces]

    return linked


def _notes(report: Report, linked: Linked) -> list[Part]:
    """Each note, with the cells that it is about."""
    parts: list[Part] = []
    for k, note in enumerate(report["notes"]):
        cells = report["noted_cells"][k] if k < len(report["noted_cells"]) else []
        parts += [Paragraph(linked(note)), Bullets(cells, "small")]
    return parts


def _reversals(report: Report) -> list[Part]:
    if not report["reversals"]:
        return []
    factors = listed(f"{rounded(factor)} for {label}" for label, factor in report["time_factors"].items())
    header = ["faster here", "faster in the paper", "rows reversed", "by over 25% in both", "rows ranked"]
    rows = [
        [str(pair[key]) for key in ("faster", "slower", "rows", "clear", "of")]
        for pair in report["reversals"]
    ]
    return [
        Bullets(_reversals_by_cause(report["reversals"])),
        f"Our seconds over the paper's, in the median row, are {factors}." if report["time_factors"] else "",
        *[Folded(f"All {len(rows)} pairs", [of_texts(header, rows, "llr")._replace(labels=2)])]
        * (len(rows) > _MOST_PAIRS),
    ]


def _reversals_by_cause(reversals: list[dict[str, Any]]) -> list[str]:
    causes: dict[str, list[str]] = {}
    for pair in reversals:
        causes.setdefault(pair["why"], []).append(findings.reversal(pair))
    sentences = []
    for why, pairs in causes.items():
        more = [f"and likewise for {counted(len(pairs) - _MOST_PAIRS, 'more pair')}"] * (
            len(pairs) > _MOST_PAIRS
        )
        sentences.append(f"Unlike in the paper, {'; '.join(pairs[:_MOST_PAIRS] + more)}. {why}")
    return sentences


def _claims_table(report: Report) -> Table:
    rows = [[c["claim"], c["outcome"], f"{c['observed']}. {c.get('why', '')}"] for c in report["claims"]]
    return of_texts(["claim", "outcome", "observed"], rows)


def _table(grid: Grid, caption: str) -> Table:
    header = grid["header"]
    rows = [
        [Cell(text, mark=MARKS.get(verdict, ""), style=verdict * (verdict in MARKS)) for text, verdict in row]
        for row in grid["rows"]
    ]
    labels = next(
        (k for k, name in enumerate(header) if name not in _LABELS or name in header[:k]), len(header)
    )
    align = "".join("l" if name in ("instance", "source") else "r" for name in header[:labels])
    sources = [row[labels - 1].text for row in rows] if header[labels - 1 : labels] == ["source"] else []
    return Table("", caption, header, rows, align.ljust(len(header), "r"), labels=labels, row_styles=sources)


def _by_measure(table: Table) -> Table:
    """The table with each measure named once, above its methods. A stored heading is "method measure"."""
    measures = sorted((measure.replace("_", " ") for measure in MEASURES), key=len, reverse=True)
    groups = [next((m for m in measures if name.endswith(f" {m}")), "") for name in table.header]
    if not all(groups[table.labels :]):
        return table
    header = [name.removesuffix(f" {group}") for name, group in zip(table.header, groups, strict=True)]
    return table._replace(header=header, groups=groups)


def _with_cells_named(table: Table, report: Report, linked: Linked) -> Table:
    """The table for a page: it names even an only measure, and each note starts with its cell."""
    if len(report["measures"]) == 1 and not any(table.groups):
        measure, values = report["measures"][0].replace("_", " "), len(table.header) - table.labels
        table = table._replace(groups=[""] * table.labels + [measure] * values)
    rows, keys = [list(row) for row in table.rows], table.header[: table.labels - bool(table.row_styles)]
    for n, k, note in report["table"].get("notes", []):
        first = next((above for above in range(n, -1, -1) if rows[above][0].text), n)  # it has the labels
        place = ", ".join(f"{key} {cell.text}" for key, cell in zip(keys, rows[first], strict=False))
        theirs = rows[first][k].text if first < n else ""
        both = f" Paper: {theirs}. Ours: {rows[n][k].text}. " if theirs else " "
        name = Span(f"{table.full_header[k]} at {place}.", "strong")
        rows[n][k] = rows[n][k]._replace(note=[name, both, *linked(note)])
    hint = " Click or tap an underlined cell for its note." * bool(report["table"].get("notes"))
    return table._replace(rows=rows, caption=f"{table.caption}{hint}".strip())
