"""The report of a folder as documents: a front page, a page for each paper, and the summary in Markdown."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from mebmodels.reporting.document import Bullets, Heading, Paragraph, Part, Picture, Span, Text
from mebmodels.runner.report import findings, sections
from mebmodels.runner.report.content import Report
from mebmodels.runner.report.verdicts import MEANINGS

PREFIX = "paper-"  # of the name of a paper's page
AGREEMENT_CAPTION = (
    "Each figure that does not depend on the machine, ours against the paper's, on logarithmic axes. "
    "The band around the diagonal is ±25%. A ring is the same cell under a reading. Zeros are not drawn."
)

_SIZES = (
    "A row has so many points, or balls, in dim dimensions. Unless its table names another stop, a method "
    "runs until its radius is certified to be within 1 + eps of the least one."
)
_LONGEST_NAME = 60


def file_names(papers: Iterable[str]) -> dict[str, str]:
    """Return a name for each paper's page that any file system takes."""
    names: dict[str, str] = {}
    for paper in papers:
        letters = unicodedata.normalize("NFKD", paper.upper()).encode("ascii", "ignore").decode().lower()
        stem = PREFIX + ("-".join(re.findall(r"[a-z0-9]+", letters))[:_LONGEST_NAME] or "untitled")
        is_taken = f"{stem}.html" in names.values()
        names[paper] = f"{stem}_{len(names) + 1}.html" if is_taken else f"{stem}.html"
    return names


def for_terminal(reports: list[Report]) -> list[Part]:
    """One experiment's table and notes, or the verdicts of several, counted."""
    if len(reports) == 1:
        return sections.for_terminal(reports[0])
    return [table for table in (findings.counts(reports), findings.shares(reports)) if table.rows]


def front(reports: list[Report], picture: Picture | None, files: Mapping[str, str], out: Path) -> list[Part]:
    """What was found, with a link to each table. `files` has each paper's page."""

    def target(report: Report) -> str:
        if sections.has_own_page(report, out):
            return f"{report['name']}/index.html"
        return f"{files[findings.paper_of(report)]}#{report['name']}"

    papers = _in_order(reports, out)
    studies = {paper: target(own[0]) for paper, own in papers.items() if _is_one_study(own, out)}
    menu = {paper: studies.get(paper, files[paper]) for paper in papers}
    parts = [sections.links(menu), *_overall(reports)]
    for paper, own in papers.items():
        parts += [Heading(paper), *findings.in_short(own), _contents(own, target, anchored=True)]
    return [*parts, *_picture(picture), *_how_to_read(reports)]


def of_a_paper(reports: list[Report], picture: Picture | None, out: Path, front_page: str = "") -> list[Part]:
    """Its contents, what was found, and each of its experiments in full."""
    parts: list[Part] = [sections.links({"← All results": front_page})] if front_page else []
    parts += [findings.agreement_in_words(reports), Heading("Contents", anchor=":contents")]
    parts.append(_contents(reports, lambda report: f"#{report['name']}"))
    if any(found := [findings.in_prose(reports), *findings.in_detail(reports)]):
        parts += [Heading("What was found"), *found]
    parts += _picture(picture)
    parts += [part for report in reports for part in sections.on_a_page(report, out)]
    return parts + _how_to_read(reports)


def readme(reports: list[Report], picture: Picture | None, out: Path, front_page: str) -> list[Part]:
    """The summary, with links to each experiment's table.md."""

    def target(report: Report) -> str:
        return f"{report['name']}/{'README.md' if sections.has_own_page(report, out) else 'table.md'}"

    parts: list[Part] = [Heading("Results", 1), f"For a browser, open {front_page} in this folder."]
    parts += _overall(reports)
    for paper, own in _in_order(reports, out).items():
        parts += [Heading(paper), *findings.in_short(own), _contents(own, target), *findings.in_detail(own)]
    return [*parts, *_picture(picture), *_how_to_read(reports)]


def _is_one_study(reports: list[Report], out: Path) -> bool:
    return len(reports) == 1 and sections.has_own_page(reports[0], out)


def _in_order(reports: list[Report], out: Path) -> dict[str, list[Report]]:
    """The reports of each paper, and then the studies that have their own pages."""
    return dict(sorted(findings.by_paper(reports).items(), key=lambda item: _is_one_study(item[1], out)))


def _overall(reports: list[Report]) -> list[Part]:
    shares = findings.shares(reports)
    caption = (
        "The printed figures that do not depend on the machine, and how many of ours agree. A reading is a "
        "setting that the paper does not state, and that we inferred."
    )
    opening = "The papers' tables were made again with mebmodels, and each printed figure has a verdict."
    parts: list[Part] = [opening, shares._replace(caption=caption)] if shares.rows else []
    return [*parts, findings.causes_in_words(reports), findings.provenance(reports)]


def _contents(reports: list[Report], target: Callable[[Report], str], anchored: bool = False) -> Bullets:
    items: list[Text] = [
        [
            Span(report["title"], link=target(report), anchor=report["name"] * anchored),
            Span(f" — {findings.verdict(report)[0]}", "small"),
        ]
        for report in reports
    ]
    return Bullets(items)


def _picture(picture: Picture | None) -> list[Part]:
    return [Heading("Ours against theirs", anchor=":picture"), picture] if picture else []


def _how_to_read(reports: list[Report]) -> list[Part]:
    if not any(report["verdicts"] for report in reports):
        return []
    meanings: list[Text] = [[Span(word, "strong"), f": {text}"] for word, text in MEANINGS.items()]
    return [Heading("How to read this", anchor=":key"), Paragraph(_SIZES), Bullets(meanings)]
