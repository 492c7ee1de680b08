"""Judge one answer against the proved radius, and name what is wrong with it."""

import math
from typing import NamedTuple

from mebmodels.external.calling import Answer, Data, Fault
from mebmodels.iterate import relative_gap
from mebmodels.validation.limits import Limits
from mebmodels.validation.reference import Reference, radius_needed, reference_for
from mebmodels.validation.subjects import Subject

STOPPED_SHORT, UNDECIDED, NOT_RUN = "stopped short", "undecided", "not run"
_ADMISSIONS = ("iteration_limit", "time_limit", "inaccurate")
_ULPS = 16  # by which a sum of a few terms may misplace each coordinate of a centre
_RADIUS_ROUNDING = 1e-9  # by which a reported radius may fall short, relatively, unless eps is smaller


class Verdict(NamedTuple):
    diagnosis: str = ""  # empty: the answer is right
    detail: str = ""
    error: float = (
        math.nan
    )  # of the radius that the centre needs; an upper bound, if the reference is not exact
    seconds: float = math.nan
    iterations: int | None = None
    exact_reference: bool = True


class Terms(NamedTuple):
    """What a solver is held to."""

    eps: float
    seconds: float
    limits: Limits


def examine(subject: Subject, data: Data, terms: Terms, reference: Reference | None = None) -> Verdict:
    data = terms.limits.rounded(data)
    data.problem()  # an input that no solver need take is refused before one sees it
    try:
        answer, elapsed = subject.run(data, terms.eps, terms.seconds)
    except Fault as fault:
        return Verdict(fault.diagnosis, fault.detail)
    reference = reference or reference_for(data, terms.seconds)
    verdict = judge(data, reference, answer, terms)
    return verdict._replace(seconds=elapsed, iterations=answer.iterations, exact_reference=reference.exact)


def judge(data: Data, reference: Reference, answer: Answer, terms: Terms) -> Verdict:
    """Only what is proved is said. A fault is measured from the upper bound, with room for rounding."""
    needed, row = radius_needed(data, answer.center)
    least, claimed, eps, spacing = reference.floor, answer.radius, terms.eps, terms.limits.spacing
    steepest = float(data.extra.max()) if data.extra is not None and data.kind == "weighted" else 1.0
    slack = _ULPS * (steepest * math.hypot(*spacing(reference.center)) + spacing(reference.radius))
    error = max(relative_gap(needed, least), 0.0) if least or needed > slack else 0.0
    allowed = reference.radius * (1 + eps) + slack
    too_small = claimed is not None and claimed < needed * (1 - min(eps, _RADIUS_ROUNDING)) - slack
    if claimed is not None and (too_small or claimed > allowed):
        if mistaken := _mistaken_for_radius(claimed, needed, eps):
            return Verdict(mistaken, f"it reports {claimed:.9g} where the radius is {needed:.9g}", error)
        if too_small:
            detail = f"row {row} lies {needed - claimed:.3g} outside the reported radius {claimed:.9g}"
            return Verdict("does not enclose", detail, error)
    if needed > allowed:
        detail = f"to enclose row {row}, the centre needs the radius {_against(needed, reference)}"
    elif claimed is not None and claimed > allowed:
        detail = f"the centre is good, but it reports the radius {_against(claimed, reference)}"
    elif (largest := max(needed, claimed or 0.0)) > least * (1 + eps) + slack:
        bounds = f"the least lies between {least:.9g} and {reference.radius:.9g}"
        detail = f"its radius is {largest:.9g}, and the reference stopped short of the answer: {bounds}"
        return Verdict(UNDECIDED, detail, error)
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


def _against(radius: float, reference: Reference) -> str:
    least, at_most, at_least = reference.radius, *(("", "") if reference.exact else ("at most ", "at least "))
    excess = f", too large by a factor of {at_least}1 + {radius / least - 1:.2g}" if least else ""
    return f"{radius:.9g}; the least is {at_most}{least:.9g}{excess}"
