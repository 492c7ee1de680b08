"""Verdicts, counted. A share is always given for each paper, and as stated apart from with readings."""

from collections import Counter
from collections.abc import Iterable
from statistics import fmean

from mebmodels.runner.report.documents import Report
from mebmodels.runner.report.verdicts import AGREEING, APART, VERDICTS

Table = tuple[list[str], list[list[str]]]


def by_paper(reports: Iterable[Report]) -> dict[str, list[Report]]:
    """The reports of each paper. Those of none are the "Studies"."""
    papers: dict[str, list[Report]] = {}
    for report in reports:
        papers.setdefault(report["paper"] or "Studies", []).append(report)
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
    return ["paper", "cells", "agree as stated", "agree with readings"], lines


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
    return ["", *VERDICTS, "exact or close", "with readings", "ranked alike", "claims that hold"], lines


def _of(part: int, whole: int) -> str:
    return f"{part} of {whole}" if whole else ""
