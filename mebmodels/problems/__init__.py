"""What is enclosed. Each kind owns its checks, objective, lower bound, result, summary and drawing."""

import importlib
import pkgutil
from typing import TypeAlias

from numpy.typing import ArrayLike

from mebmodels.problems.base import KINDS, Problem

ProblemLike: TypeAlias = Problem | ArrayLike


def as_problem(data: ProblemLike) -> Problem:
    """A bare array means points. Its first pass will check that it is finite, which saves a pass here."""
    return data if isinstance(data, Problem) else class_of("points")(data, check_finite=False)  # type: ignore[call-arg]


def class_of(kind: str) -> type[Problem]:
    """The class that states this kind of problem. Only as many files are imported as it takes to find it."""
    if kind not in KINDS:
        for module in sorted(
            pkgutil.iter_modules(__path__), key=lambda module: not module.name.startswith(kind)
        ):
            importlib.import_module(f"{__name__}.{module.name}")
            if kind in KINDS:
                break
    return KINDS.get(kind, Problem)
