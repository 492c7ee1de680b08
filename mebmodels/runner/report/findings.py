"""What the reports of several experiments found: their verdicts counted, in sentences and in tables.

A share is always given for each paper, and as stated apart from with readings.
"""

from collections import Counter
from collections.abc import Iterable
from statistics import fmean
from typing import Any

from mebmodels.reporting.document import Bullets, Folded, Part, Table, of_texts
from mebmodels.reporting.words import counted, listed
from mebmodels.runner.experiment import CAUSES
from mebmodels.runner.report.content import Report
from mebmodels.runner.report.verdicts import AGREEING, APART, VERDICTS


def paper_of(report: Report) -> str:
    """Its paper. Those of none are the "Studies"."""
    return report["paper"] or "Studies"


def by_paper(reports: Iterable[Report]) -> dict[str, list[Report]]:
    papers: dict[str, list[Report]] = {}
    for report in reports:
        papers.setdefault(paper_of(report), []).append(report)
    return papers


def total(reports: Iterable[Report], key: str) -> Counter[str]:
    """The sum of their `verdicts`, `verdicts_reading` or `causes`."""
    return sum((Counter(report[key]) for report in reports), Counter[str]())


def agreement(reports: list[Report]) -> tuple[int, int, int]:
    """The cells that were judged, those that agree as stated, and those that agree with readings.

    Where there is a reading its verdict counts, even if it is the worse one.
    """
    stated, read = total(reports, "verdicts"), total(reports, "verdicts_reading")
    cells = sum(stated[verdict] for verdict in AGREEING + APART)
    return cells, sum(stated[v] for v in AGREEING), sum(read[v] for v in AGREEING)


def shares(reports: list[Report]) -> Table:
    """A line for each paper that has judged cells, then one for all cells and one for the papers' mean."""
    papers = {name: found for name, own in by_paper(reports).items() if (found := agreement(own))[0]}
    everything = {"all cells": agreement(reports)} if len(papers) > 1 else {}
    lines = [
        [name, str(cells), *(f"{part} ({part / cells:.0%})" for part in parts)]
        for name, (cells, *parts) in [*papers.items(), *everything.items()]
    ]
    if everything:
        means = (fmean(found[k] / found[0] for found in papers.values()) for k in (1, 2))
        lines.append(["mean over the papers", "", *(f"{mean:.0%}" for mean in means)])
    return of_texts(["paper", "cells", "agree as stated", "agree with readings"], lines, "lr")


def counts(reports: list[Report]) -> Table:
    """A line of verdicts, as stated, and of claims for each experiment."""
    lines = []
    for report in reports:
        outcomes = Counter(claim["outcome"] for claim in report["claims"])
        cells, stated, read = agreement([report])
        lines.append(
            [
                report["name"],
                *(str(report["verdicts"].get(verdict, 0)) for verdict in VERDICTS),
                *(f"{part / whole:.1%}" if whole else "" for part, whole in [(stated, cells), (read, cells)]),
                _of(*report["ranking"]),
                _of(outcomes["holds"], outcomes["holds"] + outcomes["does not hold"]),
            ]
        )
    header = ["experiment", *VERDICTS, "exact or close", "with readings", "ranked alike", "claims that hold"]
    return of_texts(header, lines, "lr")


def _of(part: int, whole: int) -> str:
    return f"{part} of {whole}" if whole else ""


def verdict(report: Report) -> list[str]:
    """What became of one table or figure, in a few short sentences. The first can stand alone."""
    outcomes = Counter(claim["outcome"] for claim in report["claims"])
    tested = outcomes["holds"] + outcomes["does not hold"]
    sentences = [f"{counted(report['failed'], 'run')} failed." if report["failed"] else ""]
    sentences += [_figures(report), _ranking(report)]
    left_out = report["verdicts"].get("not-run")
    sentences.append(f"Cells not run: {left_out}." if left_out else "")
    sentences.append(f"Claims that hold: {outcomes['holds']} of {tested}." if tested else "")
    return list(filter(None, sentences)) or ["Nothing in it is judged against a paper."]


def verdict_line(report: Report) -> str:
    return " ".join(verdict(report))


def _figures(report: Report) -> str:
    verdicts = Counter[str](report["verdicts"])
    cells, stated, read = agreement([report])
    if not verdicts:
        return "The paper gives no values for this figure." * bool(report["figure"] and report["paper"])
    if not cells:
        return ""
    clauses = [f"{stated} of {cells} figures agree" + " exactly" * (verdicts["exact"] == cells)]
    clauses[0] += f" ({read} with readings)" * bool(report["readings"])
    if verdicts["differs"]:
        causes = f", with the cause {_causes(Counter(report['causes']))}" * any(report["causes"].values())
        clauses.append(f"{verdicts['differs']} differ{'s' * (verdicts['differs'] == 1)}{causes}")
    if noisy := verdicts["inconclusive"]:
        clauses.append(f"{noisy} {'is' if noisy == 1 else 'are'} too noisy to tell")
    return f"{'; '.join(clauses)}."


def _ranking(report: Report) -> str:
    """The clearest reversal by time. Without one, a sentence only if the table has nothing else to judge."""
    alike, pairs = report["ranking"]
    sentence = f"Of the paper's {pairs} comparisons by time or memory, {alike} go the same way here"
    if report["reversals"] and report["reversals"][0]["clear"]:
        return f"{sentence}; unlike there, {reversal(report['reversals'][0])}."
    return f"{sentence}." if pairs and not agreement([report])[0] else ""


def reversal(pair: dict[str, Any]) -> str:
    rows = f"{pair['rows']} of {counted(pair['of'], 'row')} compared"
    return f"{pair['faster']} is faster than {pair['slower']} in {rows}"


def in_short(reports: list[Report]) -> list[Part]:
    """What was found about one paper: counted, and then in the experiments' own words."""
    return [agreement_in_words(reports), in_prose(reports)]


def in_prose(reports: list[Report]) -> str:
    told = [report for report in reports if report["found"]]
    is_of_another_run = any(report["verdicts"] and report["scale"] != "full" for report in told)
    return "At the full scale: " * is_of_another_run + " ".join(dict.fromkeys(r["found"] for r in told))


def in_detail(reports: list[Report]) -> list[Part]:
    """The claims of one paper that do not hold, and its errata."""
    failing = [
        f"“{claim['claim']}” {claim.get('why', '')} (In {report['name']}, {claim['observed']}.)"
        for report in reports
        for claim in report["claims"]
        if claim["outcome"] == "does not hold"
    ]
    parts: list[Part] = [_claims(reports), *[Bullets(failing)] * bool(failing)]
    errata = list(dict.fromkeys(item for report in reports for item in report["errata"]))
    for heading, items in {"Errata": errata, "Symbols": symbols(reports)}.items():
        if items:
            parts.append(Folded(f"{heading} ({len(items)})", [Bullets(items)]))
    return parts


def symbols(reports: list[Report]) -> list[str]:
    lines = (f"{symbol}: {meaning}" for report in reports for symbol, meaning in report["symbols"].items())
    return list(dict.fromkeys(lines))


def causes_in_words(reports: list[Report]) -> str:
    causes = total(reports, "causes")
    if not causes:
        return ""
    words = f"Different: {causes.total()}, with the cause {_causes(causes)}."
    if causes["shown"]:
        share = causes["shown"] / causes.total()
        words += f" So for {share:.0%}, an experiment found a cause that is enough to explain the difference."
    if chosen := sum(report["shown_by_generators"] for report in reports):
        share = (causes["shown"] - chosen) / causes.total()
        words += (
            f" That flatters: {chosen} rest on other generators of data, which we chose knowing the paper's "
            f"figures. Without those it is {share:.0%}."
        )
    return words


def provenance(reports: list[Report]) -> str:
    """The code that made the runs, if every table records it."""
    commits = list(dict.fromkeys(commit for report in reports for commit in report["commits"]))
    if not commits or any(report["table"] and not report["commits"] for report in reports):
        return ""
    if len(commits) == 1:
        return f"Every run was made by one version of the code, {commits[0]}."
    return f"The runs were made by {len(commits)} versions of the code: {', '.join(commits)}."


def _causes(causes: Counter[str]) -> str:
    counts = {cause: causes[cause] for cause in CAUSES if causes[cause]}
    if len(counts) == 1:
        return next(iter(counts))
    return listed(f"{cause} for {count}" for cause, count in counts.items()) if counts else ""


def agreement_in_words(reports: list[Report]) -> str:
    cells, stated, read = agreement(reports)
    if not cells:
        return ""
    verdicts, causes = total(reports, "verdicts"), total(reports, "causes")
    kinds = ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in AGREEING)
    parts = [f"As the paper states its experiments, {stated} of {cells} figures agree ({kinds})."]
    if any(report["readings"] for report in reports):
        parts.append(f"With settings that we inferred, {read} do.")
    if verdicts[APART[0]]:
        parts.append(f"Too noisy to tell: {verdicts[APART[0]]}.")
    if verdicts["differs"]:
        known = _causes(causes)
        parts.append(f"Different: {verdicts['differs']}{f', with the cause {known}' if known else ''}.")
    if small := [report["name"] for report in reports if report["verdicts"] and report["scale"] != "full"]:
        parts.append(f"Only the small rows were run in {', '.join(small)}.")
    if old := [report["name"] for report in reports if report["verdicts"] and report.get("format") == 1]:
        parts.append(f"The first release judged {', '.join(old)}, and called any noisy average close.")
    return " ".join(parts)


def _claims(reports: list[Report]) -> str:
    outcomes = Counter(claim["outcome"] for report in reports for claim in report["claims"])
    if not (tested := outcomes["holds"] + outcomes["does not hold"]):
        return ""
    return f"Claims that hold: {outcomes['holds']} of {tested} tested." + " These do not:" * (
        outcomes["holds"] < tested
    )
