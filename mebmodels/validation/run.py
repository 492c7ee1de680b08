"""Run a solver on the suite, and shrink what it gets wrong."""

import hashlib
import math
import os
import shlex
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mebmodels.errors import InputError
from mebmodels.external.calling import Data, require_kind
from mebmodels.external.program import ENDLESS, as_csv
from mebmodels.plumbing import files
from mebmodels.plumbing.options import convert
from mebmodels.solving.driver import seconds_allowed
from mebmodels.validation.diagnosis import NOT_RUN, STOPPED_SHORT, UNDECIDED, Terms, Verdict, examine
from mebmodels.validation.inputs import by_name, named_inputs
from mebmodels.validation.limits import Limits
from mebmodels.validation.report import Counterexample, Report
from mebmodels.validation.shrinking import shrink
from mebmodels.validation.subjects import Subject, checked_eps, subject_for
from mebmodels.validation.suite import Case, suite_for, transformed

DEFAULT_TIME_LIMIT = 10.0
_PATIENCE = {"hangs": 2, ENDLESS: 2, "crashes": 5}  # each costs seconds or a new process
_NO_FAULTS = ("", NOT_RUN, STOPPED_SHORT, UNDECIDED)
_SHRINK_SECONDS = 5.0  # for each diagnosis
_FEW_POINTS = 5


def validate(
    solver: Any = None,
    eps: float | None = None,
    problem: str | None = None,
    *,
    command: str | None = None,
    inputs: Any = (),
    suite: bool = True,
    extreme: bool = False,
    dim: int | Iterable[int] | None = None,
    max_dim: int | None = None,
    max_points: int | None = None,
    float32: bool = False,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    out: str | os.PathLike[str] | None = None,
    junit: str | os.PathLike[str] | None = None,
    on_start: Callable[[str, int, int], object] | None = None,
) -> Report:
    """Check a solver against proved answers, on a seeded suite of traps and on your own inputs.

    Parameters
    ----------
    solver : callable or str
        A function `solver(X, eps)`, a string "file.py:function", or a method's name.
    eps : float, optional
        The relative error allowed in the radius: 1e-3, or a method's own.
    problem : str, optional
        With "balls" or "weighted", the function is `solver(X, radii, eps)` or `solver(X, weights, eps)`.
    command : str, optional
        A program in place of `solver`, as in "./solver {input} {eps}".
    inputs : file, array or Problem, or a list or dict of them
        Further cases.
    suite : bool
        False runs `inputs` alone.
    extreme : bool
        Add scales at which squares overflow and underflow.
    dim : int or list of int, optional
        The only dimensions that the solver takes. The whole suite is made in each.
    max_dim, max_points : int, optional
        The largest input that the solver takes. Every trap is made within them.
    float32 : bool
        The solver computes in single precision: inputs, scales and the room for rounding are float32's.
    seed : int
        Of the random cases.
    time_limit : float or None
        Seconds for one case, and as many for its reference.
    out : path, optional
        The folder for shrunk failures, by default a new temporary one.
    junit : path, optional
        Also write the report there, as JUnit XML.
    on_start : callable, optional
        `on_start(case, done, total)` is called before each case.

    Returns
    -------
    Report
        With `passed`, a `table` of the cases, and the smallest of the `counterexamples`.

    Examples
    --------
    >>> import mebmodels as meb
    >>> meb.validate("active-set", dim=2, max_points=20).passed
    True
    """
    limits = Limits.of(dim, max_dim, max_points, float32)
    if junit is not None:
        files.require_writable(junit)
        files.require_apart(
            [junit], [item for item in by_name(inputs).values() if isinstance(item, str | os.PathLike)]
        )
    own = named_inputs(inputs, None if problem is None else require_kind(problem))
    kind = problem or next((data.kind for data in own.values()), "points")
    seed, seconds = convert(seed, int, "seed"), seconds_allowed(time_limit)
    for name, data in own.items():
        limits.require(data, name)
    chosen = [Case("your inputs", name, data) for name, data in own.items()]
    if suite:
        rng = np.random.default_rng(seed)
        variants = [new for case in chosen for new in transformed(case, rng, limits)]
        chosen = suite_for(kind, seed, extreme, limits) + chosen + variants
    if not chosen:
        raise InputError("without the suite there is nothing to run; give an input")
    with subject_for(solver, command, kind) as subject:
        terms = Terms(checked_eps(eps, subject), seconds, limits)
        results = _run(subject, chosen, terms, on_start)
        counts = Counter(verdict.diagnosis for _, verdict in results)
        diagnoses = [name for name, _ in counts.most_common() if name not in _NO_FAULTS]
        if diagnoses and out is None:
            out = tempfile.mkdtemp(prefix="mebmodels-failures-")
        examples = []
        for done, diagnosis in enumerate(diagnoses):
            if on_start:
                on_start(f"shrinking: {diagnosis}", done, len(diagnoses))
            case, verdict = min((pair for pair in results if pair[1].diagnosis == diagnosis), key=_size)
            data, verdict = _smallest(subject, case.data, verdict, terms)
            path = _save(data, diagnosis, Path(out or ""))
            replay = _replay(subject, path, kind, terms)
            examples.append(Counterexample(diagnosis, verdict.detail, case.name, data, path, replay))
    report = Report(subject.name, kind, terms.eps, seed, _table(results), tuple(examples), limits.keywords())
    if junit is not None:
        files.write_text(junit, report.to_junit())
    return report


def _run(
    subject: Subject,
    chosen: list[Case],
    terms: Terms,
    on_start: Callable[[str, int, int], object] | None,
) -> list[tuple[Case, Verdict]]:
    results, right = [], set()
    counts: Counter[str] = Counter()
    for done, case in enumerate(chosen):
        if spent := [name for name, most in _PATIENCE.items() if counts[name] >= most]:
            results.append((case, Verdict(NOT_RUN, f"after {counts[spent[0]]} cases of {spent[0]!r}")))
            continue
        if on_start:
            on_start(case.name, done, len(chosen))
        verdict = examine(subject, case.data, terms)
        counts[verdict.diagnosis] += 1
        if not verdict.diagnosis:
            right.add(case.name)
        elif case.original in right:
            verdict = verdict._replace(detail=f"{verdict.detail} (it is right before this transformation)")
        results.append((case, verdict))
    return results


def _size(result: tuple[Case, Verdict]) -> int:
    return result[0].data.points.size


def _smallest(subject: Subject, data: Data, verdict: Verdict, terms: Terms) -> tuple[Data, Verdict]:
    """A hang is shrunk under a short time limit, and then has to outlast the real one."""
    hangs, seconds = verdict.diagnosis == "hangs", terms.seconds
    if hangs and len(data.points) <= _FEW_POINTS:
        return data, verdict
    # A new worker's first call may import something, which must not pass for a hang.
    limit, found = min(seconds, max(seconds / 20, 0.5)) if hangs else seconds, [verdict]

    # An error relative to the radius 0 explains nothing.
    keep_apart = math.isfinite(verdict.error) and np.ptp(data.points, axis=0).any()

    def still_fails(candidate: Data) -> bool:
        if keep_apart and not np.ptp(candidate.points, axis=0).any():
            return False
        try:
            again = examine(subject, candidate, terms._replace(seconds=limit))
        except InputError:  # rounding has made it an input that no solver need take
            return False
        if again.diagnosis == verdict.diagnosis:
            found.append(again)
        return again.diagnosis == verdict.diagnosis

    small = shrink(data, still_fails, _SHRINK_SECONDS, terms.limits.hold)
    if hangs and small is not data and examine(subject, small, terms).diagnosis != "hangs":
        return data, verdict
    return small, verdict if hangs else found[-1]


def _save(data: Data, diagnosis: str, folder: Path) -> Path:
    """The name depends on the content, so a later run never replaces a different counterexample."""
    text = as_csv(data.arrays)
    path = folder / f"{diagnosis.replace(' ', '-')}-{hashlib.sha256(text.encode()).hexdigest()[:6]}.csv"
    files.write_text(path, text)
    return path


def _replay(subject: Subject, path: Path, kind: str, terms: Terms) -> str:
    settings: dict[str, Any] = {"eps": terms.eps, **terms.limits.keywords()}
    if kind != "points":
        settings["problem"] = kind
    if terms.seconds != DEFAULT_TIME_LIMIT:
        settings["time_limit"] = terms.seconds
    if subject.words is None:
        keywords = "".join(
            f", {key}={None if value == math.inf else value!r}" for key, value in settings.items()
        )
        return f"meb.validate(solver, inputs={str(path)!r}, suite=False{keywords})"
    words = ["mebmodels", "validate", *subject.words, "--no-suite", "--input", str(path)]
    for key, value in settings.items():
        for one in value if isinstance(value, list) else [value]:
            words += [f"--{key.replace('_', '-')}", *([] if one is True else [str(one)])]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _table(results: list[tuple[Case, Verdict]]) -> pd.DataFrame:
    rows = [
        (
            case.trap,
            case.name,
            *case.data.points.shape,
            not v.diagnosis,
            v.diagnosis,
            v.error,
            v.seconds,
            v.detail,
            v.exact_reference,
        )
        for case, v in results
    ]
    columns = ["trap", "case", "points", "dim", "passed", "diagnosis", "error", "seconds", "detail"]
    return pd.DataFrame(rows, columns=[*columns, "exact_reference"])
