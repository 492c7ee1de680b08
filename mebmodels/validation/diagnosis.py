"""Judge one answer against the proved radius, and name what is wrong with it."""

import math
from typing import NamedTuple

import numpy as np

from mebmodels.external.calling import Answer, Data, Fault
from mebmodels.iterate import relative_gap
from mebmodels.problems import proof
from mebmodels.solving.driver import solve
from mebmodels.validation.subjects import Subject

STOPPED_SHORT, NOT_RUN = "stopped short", "not run"
_ADMISSIONS = ("iteration_limit", "time_limit", "inaccurate")
_ULPS = 16  # by which a sum of a few doubles may misplace each coordinate of a centre
_RADIUS_ROUNDING = 1e-9  # by which a reported radius may fall short, relatively, unless eps is smaller


class Verdict(NamedTuple):
    diagnosis: str = ""  # empty: the answer is right
    detail: str = ""
    error: float = math.nan  # of the radius that the centre needs, relative to the least one
    seconds: float = math.nan
    iterations: int | None = None


def exact_answer(data: Data) -> proof.Proof:
    best = solve(data.problem())
    return proof.prove(data, best.center, best.support, best.dual)


def examine(subject: Subject, data: Data, eps: float, seconds: float) -> Verdict:
    exact = exact_answer(data)
    try:
        answer, elapsed = subject.run(data, eps, seconds)
    except Fault as fault:
        return Verdict(fault.diagnosis, fault.detail)
    return judge(data, exact, answer, eps)._replace(seconds=elapsed, iterations=answer.iterations)


def judge(data: Data, exact: proof.Proof, answer: Answer, eps: float) -> Verdict:
    """Every doubt favours the solver: it is measured against the upper bound, with room for rounding."""
    needed, row = proof.radius_at(data, answer.center)
    least, claimed = exact.radius, answer.radius
    steepest = float(data.extra.max()) if data.extra is not None and data.kind == "weighted" else 1.0
    slack = _ULPS * (steepest * math.hypot(*np.spacing(exact.center)) + math.ulp(least))
    error = max(relative_gap(needed, least), 0.0) if least or needed > slack else 0.0
    allowed = least * (1 + eps) + slack
    too_small = claimed is not None and claimed < needed * (1 - min(eps, _RADIUS_ROUNDING)) - slack
    if claimed is not None and (too_small or claimed > allowed):
        if mistaken := _mistaken_for_radius(claimed, needed, eps):
            return Verdict(mistaken, f"it reports {claimed:.9g} where the radius is {needed:.9g}", error)
        if too_small:
            detail = f"row {row} lies {needed - claimed:.3g} outside the reported radius {claimed:.9g}"
            return Verdict("does not enclose", detail, error)
    if needed > allowed:
        detail = f"to enclose row {row}, the centre needs the radius {_against(needed, least)}"
    elif claimed is not None and claimed > allowed:
        detail = f"the centre is good, but it reports the radius {_against(claimed, least)}"
    else:
        return Verdict(error=error)
    if answer.status in _ADMISSIONS:
        return Verdict(STOPPED_SHORT, f"it says so ({answer.status}): {detail}", error)
    return Verdict("exceeds eps", detail, error)


def _mistaken_for_radius(claimed: float, needed: float, eps: float) -> str:
    """Nothing where two readings fit, as they do at the radii 1 and 2."""
    readings = {"": claimed, "squared radius": math.sqrt(max(claimed, 0)), "diameter": claimed / 2}
    misses = {name: abs(radius - needed) for name, radius in readings.items()}
    best, second = sorted(misses, key=misses.__getitem__)[:2]
    fits = misses[best] <= min(max(eps, _RADIUS_ROUNDING), 0.01) * needed
    return best if fits and misses[second] > 100 * misses[best] + _RADIUS_ROUNDING * needed else ""


def _against(radius: float, least: float) -> str:
    excess = f", too large by a factor of 1 + {radius / least - 1:.2g}" if least else ""
    return f"{radius:.9g}; the least is {least:.9g}{excess}"
