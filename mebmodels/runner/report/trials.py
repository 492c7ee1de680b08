"""Whether further runs show the cause of a difference from the paper.

Trials vary what is known to differ between the paper's runs and ours, and nothing else. The cause is shown if
the paper's figure then lies in their range: it is enough to explain the difference.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mebmodels.reporting.words import counted
from mebmodels.runner.experiment import Column, Row
from mebmodels.runner.report.values import Values

_CENTRAL = 0.99
_RESAMPLES = 10_000


class Range(NamedTuple):
    low: float
    high: float
    of: str  # what gives it, as the start of a sentence
    refutes: bool = False  # whether a figure outside it rules the cause out


def range_of(trials: list[Column], values: Values, row: Row, measure: str) -> Range | None:
    """Return what a cell's trials give, or None if any of them has no figure."""
    first, found = trials[0], [values.of(row, trial, measure) for trial in trials]
    means = [value.mean for value in found if value.mean is not None]
    if len(means) < len(trials):
        return None
    figures = [record[measure] for record in values.records[row, first] if measure in record]
    if first.counter:
        return Range(min(figures), max(figures), f"{len(figures)} trials give")
    if first.of and vary_the_generator(trials):
        means.append(values.of(row, first.of, measure).mean or 0.0)
        return Range(
            min(means), max(means), f"This generator and {counted(len(trials), 'other')} give means of"
        )
    size = values.experiment.paper_repetitions
    low, high = central_means(figures, size)
    return Range(
        low, high, f"On {len(figures)} further seeds, {_CENTRAL:.0%} of the means of {size} are", True
    )


def vary_the_generator(trials: Sequence[Column]) -> bool:
    return any(trial.of and trial.generator != trial.of.generator for trial in trials)


def central_means(figures: list[float], size: int) -> tuple[float, float]:
    """Return the ends of the central 99% of the means of `size` figures, drawn with replacement."""
    rng, drawn_from = np.random.default_rng(0), np.array(figures, float)
    means = [rng.choice(drawn_from, size).mean() for _ in range(_RESAMPLES)]
    low, high = np.quantile(means, [(1 - _CENTRAL) / 2, (1 + _CENTRAL) / 2])
    return float(low), float(high)
