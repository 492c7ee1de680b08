"""The report as one HTML page that needs no other file and no network."""

import base64
from html import escape
from pathlib import Path

from mebmodels.plumbing.markup import Cells
from mebmodels.runner.report.documents import ERRORS_CAPTION, Report
from mebmodels.runner.report.layout import LEGEND, MARKS, Grid

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2126; background: #fff; margin: 0 auto;
  max-width: 72rem; padding: 1rem; overflow-wrap: break-word; }
h2 { border-bottom: 2px solid #0072b2; margin-top: 3rem; }
h3 { margin: 2.2rem 0 .3rem; }
p, li { max-width: 52rem; }
a { color: #00609a; }
nav a { margin-right: .7rem; white-space: nowrap; }
img { max-width: 100%; width: 52rem; }
summary { cursor: pointer; margin: .4rem 0; }
.small { color: #535d66; font-size: .87rem; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .87rem; font-variant-numeric: tabular-nums; }
th, td { padding: .15rem .55rem; text-align: right; }
td { white-space: nowrap; }
th { border-bottom: 1px solid; vertical-align: bottom; }
.names td:first-child { text-align: left; }
.pairs tbody tr:nth-child(odd) { color: #535d66; border-top: 1px solid #dde2e6; }
.exact, .holds { background: #d3eee3; }
.close { background: #dcedf9; }
.differs, .does { background: #fbdfc8; }
li b { padding: 0 .3rem; white-space: nowrap; }
"""


def html(papers: dict[str, list[Report]], overview: tuple[list[str], Cells], meanings: str, out: Path) -> str:
    header, lines = overview
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>mebmodels results</title><style>{_STYLE}</style></head><body><h1>Results</h1>",
        _table({"header": header, "rows": [[[text, ""] for text in line] for line in lines]}, "names"),
        f'<p class="small">{escape(meanings)}</p>',
    ]
    names = [escape(report["name"]) for reports in papers.values() for report in reports]
    parts.append("<nav>" + " ".join(f'<a href="#{name}">{name}</a>' for name in names) + "</nav>")
    for paper, reports in papers.items():
        parts += [
            f"<h2>{escape(paper)}</h2>",
            *(_section(report, out / report["name"]) for report in reports),
        ]
    return "\n".join([*parts, "</body></html>", ""])


def _section(report: Report, folder: Path) -> str:
    parts = [f'<h3 id="{escape(report["name"])}">{escape(report["title"])}</h3>']
    parts.append(f'<p>{escape(report["about"])} <span class="small">{escape(report["setting"])}</span></p>')
    if report["figure"] and (folder / "figure.png").exists():
        picture = base64.b64encode((folder / "figure.png").read_bytes()).decode()
        parts.append(f'<img alt="{escape(report["title"])}" src="data:image/png;base64,{picture}">')
    if report["table"]:
        table = _table(report["table"], "pairs" if report["verdicts"] else "")
        parts.append(_folded("The figure's values", table) if report["figure"] else table)
        parts.append(f'<p class="small">{escape(LEGEND)}</p>' if report["verdicts"] else "")
        parts.append(_folded(ERRORS_CAPTION, _table(report["errors"], "")))
        parts.append(_folded("The methods behind the labels", _list(report["methods"])))
    claims = "".join(
        f'<li><b class="{escape(claim["outcome"].split()[0])}">{escape(claim["outcome"])}</b> '
        f'{escape(claim["claim"])} <span class="small">({escape(claim["observed"])})</span></li>'
        for claim in report["claims"]
    )
    parts.append(f"<h4>Claims</h4><ul>{claims}</ul>" if claims else "")
    parts += [f"<h4>{key.title()}</h4>{_list(report[key])}" for key in ("notes", "errata") if report[key]]
    return "\n".join(filter(None, parts))


def _table(grid: Grid, style: str) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in grid["header"])
    body = "\n".join("<tr>" + "".join(_cell(*cell) for cell in row) + "</tr>" for row in grid["rows"])
    table = f'<table class="{style}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
    return f'<div class="scroll">{table}</div>'


def _cell(text: str, verdict: str) -> str:
    if verdict not in MARKS:
        return f"<td>{escape(text)}</td>"
    return f'<td class="{verdict}">{escape(text)}{MARKS[verdict]}</td>'


def _list(items: list[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{content}</details>"
