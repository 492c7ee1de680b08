"""Our ranking of the methods by time and memory, against the paper's."""

from collections.abc import Iterator
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

from mebmodels.runner.experiment import Experiment, Row
from mebmodels.runner.measures import MACHINE_MEASURES
from mebmodels.runner.report.verdicts import Judged

LEAST_RATIO = 1.25  # of two costs that can be told apart
TOO_CLOSE = "In each such row, the paper's two times or ours are within 25% of each other: too close to rank."
NOT_KNOWN = "The cause is not known."


class Cost(NamedTuple):
    """One method's time or memory in a row."""

    label: str
    theirs: float
    ours: float


def ranking(experiment: Experiment, cells: list[Judged]) -> tuple[int, int]:
    """Of the pairs of methods that the paper ranks by time or memory in a row, how many we rank alike."""
    alike = [less.ours < more.ours for less, more in _pairs(experiment, cells, MACHINE_MEASURES)]
    return sum(alike), len(alike)


def reversals(experiment: Experiment, cells: list[Judged]) -> list[dict[str, Any]]:
    """Return each pair of methods whose order by time is reversed in some row, the clearest first.

    `faster` is the one that the paper has slower. That is so in `rows`, `of` those in which the paper ranks
    the two, and in `clear` of them neither the paper's times nor ours are close.
    """
    ranked: dict[frozenset[str], int] = {}
    turned: dict[tuple[str, str], list[bool]] = {}
    for less, more in _pairs(experiment, cells, ("seconds", "time_ratio")):
        pair = frozenset((less.label, more.label))
        ranked[pair] = ranked.get(pair, 0) + 1
        if more.ours < less.ours:
            is_clear = more.theirs >= LEAST_RATIO * less.theirs and less.ours >= LEAST_RATIO * more.ours
            turned.setdefault((more.label, less.label), []).append(is_clear)
    found = []
    for (faster, slower), are_clear in sorted(turned.items(), key=lambda item: -sum(item[1])):
        why = next((its.text for its in experiment.reversals if its.is_about(faster, slower)), NOT_KNOWN)
        counts = {"rows": len(are_clear), "of": ranked[frozenset((faster, slower))], "clear": sum(are_clear)}
        found.append(
            {"faster": faster, "slower": slower, **counts, "why": why if any(are_clear) else TOO_CLOSE}
        )
    return found


def time_factors(experiment: Experiment, cells: list[Judged]) -> dict[str, float]:
    """Return each method's seconds over the paper's: the median over the rows."""
    factors = {
        (cell.row, cell.column.label, cell.measure): cell.value.mean / float(cell.published)
        for cell in cells
        if cell.measure in ("seconds", "time_ratio") and cell.value.mean and float(cell.published or 0) > 0
    }
    found: dict[str, list[float]] = {}
    for (row, label, measure), factor in factors.items():
        unit = 1.0 if measure == "seconds" else factors.get((row, experiment.baseline or "", "seconds"))
        if unit:
            found.setdefault(label, []).append(factor * unit)
    return {label: float(f"{median(its):.3g}") for label, its in found.items()}


def _pairs(
    experiment: Experiment, cells: list[Judged], measures: tuple[str, ...]
) -> Iterator[tuple[Cost, Cost]]:
    """Yield the costs that the paper tells apart in a row, with its smaller one first."""
    groups: dict[tuple[Row, str], list[Cost]] = {}
    for cell in cells:
        if cell.measure in measures and cell.published and cell.value.mean is not None:
            baseline = [Cost(experiment.baseline or "", 1.0, 1.0)] * (cell.measure == "time_ratio")
            cost = Cost(cell.column.label, float(cell.published), cell.value.mean)
            groups.setdefault((cell.row, cell.measure), baseline).append(cost)
    seen = set()  # a paper may print both the seconds and their ratios
    for (row, measure), group in groups.items():
        for less, more in combinations(sorted(group, key=lambda cost: cost.theirs), 2):
            pair = row, less.label, more.label, "seconds" if measure == "time_ratio" else measure
            if less.theirs < more.theirs and pair not in seen:
                seen.add(pair)
                yield less, more
