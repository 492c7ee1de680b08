"""README.md and index.html: all the experiments in an output folder, summed up."""

from collections import Counter
from pathlib import Path
from urllib.parse import quote

from mebmodels.plumbing.files import write_text
from mebmodels.plumbing.markup import markdown_table, markdown_text
from mebmodels.runner.report import page
from mebmodels.runner.report.documents import Report
from mebmodels.runner.report.folder import stored_reports
from mebmodels.runner.report.verdicts import VERDICTS

_MARK = "<!-- Written by mebmodels; a new run replaces this file. -->"

MEANINGS = (
    "exact: equal at the precision printed. close: a radius within 1e-7, a percentage within one point, "
    "a count within 10% or 1, another figure within 10%, or an average within three standard errors. "
    "differs: anything else; a note gives the cause, or what was tried. machine: a time or a memory figure, "
    "of which only the ranking of methods is judged. not-run: left out at this scale, or stopped by a limit."
)


def write_summary(out: Path) -> Path:
    """Returns the page's path."""
    papers: dict[str, list[Report]] = {}
    for report in stored_reports(out):
        papers.setdefault(report["paper"] or "Studies", []).append(report)
    write_text(_own_name(out / "README.md"), f"{_MARK}\n{_markdown(papers)}")
    index = _own_name(out / "index.html")
    write_text(index, page.html(papers, overview(papers), MEANINGS, out).replace("\n", f"\n{_MARK}\n", 1))
    return index


def overview(groups: dict[str, list[Report]]) -> tuple[list[str], list[list[str]]]:
    """A line of verdicts and claims for each group of experiments, and one for all."""
    lines = []
    everything = (
        {"all": [report for reports in groups.values() for report in reports]} if len(groups) > 1 else {}
    )
    for name, reports in [*groups.items(), *everything.items()]:
        counts = sum((Counter(report["verdicts"]) for report in reports), Counter[str]())
        outcomes = Counter(claim["outcome"] for report in reports for claim in report["claims"])
        alike, pairs = (sum(report["ranking"][k] for report in reports) for k in (0, 1))
        agreeing = counts["exact"] + counts["close"]
        shares = [_share(agreeing, agreeing + counts["differs"]), _share(alike, pairs)]
        tested = outcomes["holds"] + outcomes["does not hold"]
        lines.append(
            [
                name,
                *(str(counts[v]) for v in VERDICTS),
                *shares,
                f"{outcomes['holds']} of {tested}" if tested else "",
            ]
        )
    return ["", *VERDICTS, "exact or close", "ranked alike", "claims that hold"], lines


def _share(part: int, whole: int) -> str:
    return f"{100 * part / whole:.1f}%" if whole else ""


def _own_name(path: Path) -> Path:
    """The name itself, unless a file of the user's has it."""
    while path.is_dir() or (path.exists() and _MARK.encode() not in path.read_bytes()[:200]):
        path = path.with_stem(path.stem + "-mebmodels")
    return path


def _markdown(papers: dict[str, list[Report]]) -> str:
    parts = ["# Results", markdown_table(*overview(papers)), MEANINGS]
    for paper, reports in papers.items():
        parts += [f"## {markdown_text(paper)}", markdown_table(*overview({r["name"]: [r] for r in reports}))]
        parts.append(
            "\n".join(
                f"- [{markdown_text(r['title'])}]({quote(r['name'])}/table.md), {r['scale']} scale"
                for r in reports
            )
        )
        if claims := [[r["name"], *claim.values()] for r in reports for claim in r["claims"]]:
            parts += ["### Claims", markdown_table(["from", "claim", "outcome", "observed"], claims)]
        if errata := [erratum for report in reports for erratum in report["errata"]]:
            parts += ["### Errata", "\n".join(f"- {markdown_text(erratum)}" for erratum in errata)]
    return "\n\n".join(part.rstrip() for part in parts) + "\n"
