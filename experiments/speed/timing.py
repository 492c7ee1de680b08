"""How every figure is timed."""

import time
from collections.abc import Callable
from typing import NamedTuple

Call = Callable[[], object]


class Figure(NamedTuple):
    """Our cost and a peer's, in the same run. The target bounds `ours / theirs`."""

    work: str
    peer: str
    threads: int
    ours: float
    theirs: float
    at_most: float | None
    unit: str = "s"


def seconds(call: Call) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def best(measure: Callable[[], float], budget: float = 0.6, at_least: int = 3) -> float:
    """The least of several measurements: as many as fit the budget, in seconds."""
    started, values = time.perf_counter(), list[float]()
    while len(values) < at_least or time.perf_counter() - started < budget:
        values.append(measure())
    return min(values)


def best_seconds(call: Call) -> float:
    """Warm: after one call that does not count."""
    call()
    return best(lambda: seconds(call))


def require_agreement(work: str, ours: float, theirs: float, tolerance: float) -> None:
    if abs(ours - theirs) > tolerance * ours:
        raise RuntimeError(f"{work}: our radius is {ours!r}, but the peer's is {theirs!r}")
