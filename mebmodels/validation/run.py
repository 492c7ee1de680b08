"""Run a solver on the suite, and shrink what it gets wrong."""

import hashlib
import math
import os
import shlex
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mebmodels.errors import InputError
from mebmodels.external.calling import Data, require_kind
from mebmodels.external.program import as_csv
from mebmodels.plumbing import files
from mebmodels.plumbing.options import convert
from mebmodels.solving.driver import seconds_allowed
from mebmodels.validation.diagnosis import NOT_RUN, STOPPED_SHORT, Verdict, examine
from mebmodels.validation.inputs import named_inputs
from mebmodels.validation.report import Counterexample, Report
from mebmodels.validation.shrinking import shrink
from mebmodels.validation.subjects import Subject, checked_eps, subject_for
from mebmodels.validation.suite import Case, cases, transformed

DEFAULT_TIME_LIMIT = 10.0
_PATIENCE = {"hangs": 2, "crashes": 5}  # each costs a time limit or a new process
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
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    out: str | os.PathLike[str] | None = None,
    on_start: Callable[[str, int, int], object] | None = None,
) -> Report:
    """Check a solver against proved answers, on a seeded suite of traps and on your own `inputs`.

    `solver` is a function `solver(X, eps)`, a string "file.py:function", or a method's name; `command` is a
    program instead, as in "./solver {input} {eps}". `eps` is 1e-3, or a method's own. With `problem="balls"`
    or "weighted", the function is `solver(X, radii, eps)` or `solver(X, weights, eps)`.

    `suite=False` runs `inputs` alone. `extreme` adds scales of 1e±200. `time_limit` is for one case. Shrunk
    failures are saved in the folder `out`, by default a new temporary one. `on_start(case, done, total)` is
    called before each case.
    """
    own = named_inputs(inputs, None if problem is None else require_kind(problem))
    kind = problem or next((data.kind for data in own.values()), "points")
    seed, seconds = convert(seed, int, "seed"), seconds_allowed(time_limit)
    chosen = [Case("your inputs", name, data) for name, data in own.items()]
    if suite:
        rng = np.random.default_rng(seed)
        chosen = (
            cases(kind, seed, extreme) + chosen + [new for case in chosen for new in transformed(case, rng)]
        )
    if not chosen:
        raise InputError("without the suite there is nothing to run; give an input")
    with subject_for(solver, command, kind) as subject:
        eps = checked_eps(eps, subject)
        results = _run(subject, chosen, eps, seconds, on_start)
        counts = Counter(verdict.diagnosis for _, verdict in results)
        diagnoses = [name for name, _ in counts.most_common() if name not in ("", NOT_RUN, STOPPED_SHORT)]
        if diagnoses and out is None:
            out = tempfile.mkdtemp(prefix="mebmodels-failures-")
        examples = []
        for done, diagnosis in enumerate(diagnoses):
            if on_start:
                on_start(f"shrinking: {diagnosis}", done, len(diagnoses))
            case, verdict = min((pair for pair in results if pair[1].diagnosis == diagnosis), key=_size)
            data, verdict = _smallest(subject, case.data, verdict, eps, seconds)
            path = _save(data, diagnosis, Path(out or ""))
            replay = _replay(subject, path, kind, eps, seconds)
            examples.append(Counterexample(diagnosis, verdict.detail, case.name, data, path, replay))
    return Report(subject.name, kind, eps, seed, _table(results), tuple(examples))


def _run(
    subject: Subject,
    chosen: list[Case],
    eps: float,
    seconds: float,
    on_start: Callable[[str, int, int], object] | None,
) -> list[tuple[Case, Verdict]]:
    results, right = [], set()
    counts: Counter[str] = Counter()
    for done, case in enumerate(chosen):
        if spent := [name for name, most in _PATIENCE.items() if counts[name] >= most]:
            results.append((case, Verdict(NOT_RUN, f"after {counts[spent[0]]} {spent[0]}")))
            continue
        if on_start:
            on_start(case.name, done, len(chosen))
        verdict = examine(subject, case.data, eps, seconds)
        counts[verdict.diagnosis] += 1
        if not verdict.diagnosis:
            right.add(case.name)
        elif case.original in right:
            verdict = verdict._replace(detail=f"{verdict.detail} (it is right before this transformation)")
        results.append((case, verdict))
    return results


def _size(result: tuple[Case, Verdict]) -> int:
    return result[0].data.points.size


def _smallest(
    subject: Subject, data: Data, verdict: Verdict, eps: float, seconds: float
) -> tuple[Data, Verdict]:
    """A hang is shrunk under a short time limit, and then has to outlast the real one."""
    hangs = verdict.diagnosis == "hangs"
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
            again = examine(subject, candidate, eps, limit)
        except InputError:  # rounding has made it an input that no solver need take
            return False
        if again.diagnosis == verdict.diagnosis:
            found.append(again)
        return again.diagnosis == verdict.diagnosis

    small = shrink(data, still_fails, _SHRINK_SECONDS)
    if hangs and small is not data and examine(subject, small, eps, seconds).diagnosis != "hangs":
        return data, verdict
    return small, verdict if hangs else found[-1]


def _save(data: Data, diagnosis: str, folder: Path) -> Path:
    """The name depends on the content, so a later run never replaces a different counterexample."""
    text = as_csv(data.arrays)
    path = folder / f"{diagnosis.replace(' ', '-')}-{hashlib.sha256(text.encode()).hexdigest()[:6]}.csv"
    files.write_text(path, text)
    return path


def _replay(subject: Subject, path: Path, kind: str, eps: float, seconds: float) -> str:
    settings: dict[str, Any] = {"eps": eps}
    if kind != "points":
        settings["problem"] = kind
    if seconds != DEFAULT_TIME_LIMIT:
        settings["time_limit"] = seconds
    if subject.words is None:
        keywords = "".join(
            f", {key}={None if value == math.inf else value!r}" for key, value in settings.items()
        )
        return f"meb.validate(solver, inputs={str(path)!r}, suite=False{keywords})"
    words = ["mebmodels", "validate", *subject.words, "--no-suite", "--input", str(path)]
    words += [word for key, value in settings.items() for word in (f"--{key.replace('_', '-')}", str(value))]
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
        )
        for case, v in results
    ]
    columns = ["trap", "case", "points", "dim", "passed", "diagnosis", "error", "seconds", "detail"]
    return pd.DataFrame(rows, columns=columns)
