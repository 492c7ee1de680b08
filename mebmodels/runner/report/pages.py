"""Reports as documents: one experiment's for its files and for the terminal, and the summary of a folder."""

from pathlib import Path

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
from mebmodels.runner.measures import MEASURES
from mebmodels.runner.report import findings
from mebmodels.runner.report.content import Grid, Report
from mebmodels.runner.report.verdicts import MEANINGS

MARKS = {"exact": "=", "close": "≈", "inconclusive": "?", "differs": "≠"}
LEGEND = (
    "Against the paper: = exact, ≈ close, ? inconclusive, ≠ differs, – not run. A line marked inferred has a "
    "setting that the paper does not state. Times and memory depend on the machine."
)
AGREEMENT_CAPTION = (
    "Each figure that does not depend on the machine, ours against the paper's, on logarithmic axes. "
    "The band around the diagonal is ±25%. A ring is the same cell under a reading. Zeros are not drawn."
)

_LABELS = ("instance", "dim", "points", "eps", "source")
_MOST_COLUMNS = 30  # a wider table of a study is for its page, not for the terminal
_OUTCOME_STYLES = {"holds": "badge holds", "does not hold": "badge fails"}


def for_files(report: Report) -> list[Part]:
    """The body of table.md."""
    parts: list[Part] = [report["found"], report["about"], report["setting"]]
    parts += [Picture("figure", "", title="The figure")] if report["figure"] else []
    if report["table"]:
        values, errors = tables(report)
        parts += [values, Heading("Objective"), errors]
    parts += [Heading("Claims"), _claims_table([report])] if report["claims"] else []
    return parts + _lists(report, ["methods", "readings", "notes", "errata"], level=2)


def for_terminal(reports: list[Report]) -> list[Part]:
    """One experiment's table and notes, or the verdicts of several, counted."""
    if len(reports) != 1:
        return [table for table in (findings.counts(reports), findings.shares(reports)) if table.rows]
    (report,) = reports
    parts: list[Part] = [Heading(report["title"], 1), "" if report["verdicts"] else report["found"]]
    if report["table"] and (report["verdicts"] or len(report["table"]["header"]) <= _MOST_COLUMNS):
        parts.append(tables(report)[0])
    lines = [f"{claim['outcome']}: {claim['claim']}" for claim in report["claims"]]
    lines += [f"inferred: {reading}" for reading in report["readings"]]
    return [*parts, Bullets([*lines, *(f"note: {note}" for note in report["notes"])])]


def readme(reports: list[Report], picture: Picture | None) -> list[Part]:
    """The summary, with links to each experiment's table.md."""
    parts = [Heading("Results", 1), *_overview(reports, picture, links=False)]
    for paper, own in findings.by_paper(reports).items():
        links: list[Text] = [
            [Span(report["title"], link=f"{report['name']}/table.md"), f", {report['scale']} scale"]
            for report in own
        ]
        parts += [Heading(paper, 3), Bullets(links), findings.counts(own)]
        parts += [_claims_table(own, named=True)] if any(report["claims"] for report in own) else []
    return parts


def index(reports: list[Report], picture: Picture | None, out: Path) -> list[Part]:
    """The summary, followed by every experiment in full."""
    places = {"What was found": "found", "Ours against theirs": "picture", "The tables": "tables"}
    contents = {words: f":{anchor}" for words, anchor in places.items() if picture or anchor != "picture"}
    parts = [_links(contents), *_overview(reports, picture, links=True)]
    for paper, own in findings.by_paper(reports).items():
        parts += [Heading(paper), findings.counts(own)]
        parts += [part for report in own for part in _section(report, out)]
    return parts


def tables(report: Report) -> tuple[Table, Table]:
    """The paper's table, and that of the errors."""
    quantity = "objective" if "exact objective" in report["errors"]["header"] else "radius"
    caption = f"The exact {quantity}, and each method's certified {quantity} over it, less 1"
    values = _table(report["table"], LEGEND if report["verdicts"] else "")
    return _by_measure(values), _table(report["errors"], f"{caption} (the worst repetition).")


def _overview(reports: list[Report], picture: Picture | None, links: bool) -> list[Part]:
    parts: list[Part] = [Heading("What was found", anchor=":found")]
    for paper, own in findings.by_paper(reports).items():
        parts += [Heading(paper, 3), *findings.findings(own)]
        parts += [_links({report["name"]: report["name"] for report in own}, "small")] * links
    parts += [Heading("Ours against theirs", anchor=":picture"), picture] if picture else []
    parts.append(Heading("The tables", anchor=":tables"))
    if (shares := findings.shares(reports)).rows:
        parts += [shares, Bullets([f"{word}: {text}" for word, text in MEANINGS.items()], "small")]
    return parts


def _section(report: Report, out: Path) -> list[Part]:
    parts: list[Part] = [
        Heading(report["title"], 3, anchor=report["name"]),
        Paragraph([report["about"], " ", Span(report["setting"], "small")]),
    ]
    if report["figure"] and (out / report["name"] / "figure.png").exists():
        parts.append(Picture(f"{report['name']}/figure", "", title=report["title"], downloads=()))
    if report["table"]:
        values, errors = tables(report)
        if values.caption:
            values = values._replace(caption=f"{values.caption} Click an underlined cell for its note.")
        parts += [
            Folded("The figure's values", [values]) if report["figure"] else values,
            Folded(errors.caption, [errors._replace(caption="")]),
            Folded("The methods behind the labels", [Bullets(report["methods"])]),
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
    parts += [Heading("Claims", 4), Bullets(claims)] if claims else []
    return parts + _lists(report, ["readings", "notes"], level=4)


def _links(anchors: dict[str, str], style: str = "") -> Paragraph:
    spans = [
        piece for words, anchor in anchors.items() for piece in (Span(words, link=f"#{anchor}"), Span(" "))
    ]
    return Paragraph([*spans], f"links {style}".strip())


def _lists(report: Report, keys: list[str], level: int) -> list[Part]:
    parts: list[Part] = []
    for key in filter(report.get, keys):
        parts += [Heading(key.title(), level), Bullets(report[key])]
    return parts


def _claims_table(reports: list[Report], named: bool = False) -> Table:
    rows = [
        [report["name"]] * named
        + [claim["claim"], claim["outcome"], f"{claim['observed']}. {claim.get('why', '')}"]
        for report in reports
        for claim in report["claims"]
    ]
    return of_texts(["from"] * named + ["claim", "outcome", "observed"], rows)


def _table(grid: Grid, caption: str) -> Table:
    header, notes = grid["header"], {(row, k): note for row, k, note in grid.get("notes", [])}
    rows = [
        [
            Cell(
                text,
                mark=MARKS.get(verdict, ""),
                style=verdict * (verdict in MARKS),
                note=notes.get((n, k), ""),
            )
            for k, (text, verdict) in enumerate(row)
        ]
        for n, row in enumerate(grid["rows"])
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
