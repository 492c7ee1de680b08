"""Our figures against the papers', with the diagonal."""

import csv
import io
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mebmodels.plumbing.markup import figure_text
from mebmodels.runner.report.documents import Report
from mebmodels.runner.report.verdicts import AGREEING, APART, CEILING

Marks = dict[str, list[tuple[float, float]]]  # by verdict, or "inferred": the paper's figure and ours

CAPTION = (
    "Each figure that does not depend on the machine, ours against the paper's, on logarithmic axes. "
    "The band around the diagonal is ±25%. A ring is the same cell under a reading. Zeros are not drawn."
)


def marks_of(reports: list[Report], out: Path) -> Marks:
    """The judged cells in these reports' tables."""
    marks: Marks = {}
    for report in reports:
        with (
            suppress(OSError, ValueError, KeyError, TypeError, csv.Error),  # a damaged table is not drawn
            (out / report["name"] / "table.csv").open(encoding="utf-8", newline="") as file,
        ):
            for line in (line for line in csv.DictReader(file) if line["verdict"] in AGREEING + APART):
                for kind, ours in ((line["verdict"], line["ours"]), ("inferred", line.get("ours_reading"))):
                    pair = float(line["published"]), float(ours or 0)
                    if all(0 < value < math.inf for value in pair):
                        marks.setdefault(kind, []).append(pair)
    return marks


def picture(papers: dict[str, Marks], across: int, comment: str) -> bytes:
    """A PNG file with a panel for each paper, and the legend in one more."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    from mebmodels.plots.style import BLUE, FAINT, GREEN, GREY, INK, ORANGE, VERMILION

    looks: dict[str, dict[str, Any]] = {
        "inferred": {"marker": "o", "color": INK, "mfc": "none", "ms": 7, "mew": 0.7},
        "close": {"marker": "o", "color": BLUE, "ms": 3.5},
        "exact": {"marker": "s", "color": GREEN, "ms": 3},
        "inconclusive": {"marker": "^", "color": ORANGE, "ms": 5},
        "differs": {"marker": "x", "color": VERMILION, "ms": 5, "mew": 1.2},
    }
    across = min(across, len(papers) + 1)
    down = -(-(len(papers) + 1) // across)
    figure = Figure(figsize=(3.1 * across, 3.1 * down), layout="constrained")
    for place, (paper, marks) in enumerate(papers.items(), start=1):
        ax = figure.add_subplot(down, across, place)
        values = [value for pairs in marks.values() for pair in pairs for value in pair]
        ends = np.array([min(values) / 1.6, max(values) * 1.6])
        ax.fill_between(ends, ends * (1 - CEILING), ends * (1 + CEILING), color=FAINT)
        ax.plot(ends, ends, color=GREY, lw=0.6)
        for kind in (kind for kind in looks if kind in marks):
            ax.plot(*zip(*marks[kind], strict=True), ls="", **looks[kind])
        ax.set(
            xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel="paper", ylabel="ours", aspect="equal"
        )
        ax.set_title(figure_text(paper), fontsize=10)
        if ends[1] > 100 * ends[0]:
            ax.minorticks_off()
    key = figure.add_subplot(down, across, len(papers) + 1)
    key.set_axis_off()
    kinds = (*AGREEING, *APART, "inferred")
    key.legend([Line2D([], [], ls="", **looks[k]) for k in kinds], list(kinds), loc="center", frameon=False)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=125, metadata={"Software": None, "Comment": comment})
    return buffer.getvalue()
