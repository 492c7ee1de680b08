"""Run a solver in a worker process, so that its crash or endless loop is only a `Fault` here."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mebmodels.errors import InputError
from mebmodels.external import loading
from mebmodels.external.calling import EXTRA_NAMES, Answer, Data, Fault, answer_of, bind
from mebmodels.external.parcel import Parcel
from mebmodels.plumbing.worker import Crashed, TimedOut, Worker

_LOAD_SECONDS = 120.0
_held: dict[str, Any] = {}  # in the worker: the solver and its next input


class Guest:
    """A function, or a reference to one that only the worker loads.

    Handing over the input is a step of its own, so that no time limit or timing includes it.
    """

    def __init__(self, solver: Callable[..., Any] | str, worker: Worker) -> None:
        self._solver, self._worker, self._installed = solver, worker, False

    def hand_over(self, data: Data, eps: float) -> None:
        if not (self._installed and self._worker.running):
            try:
                self._install()
            except (Crashed, TimedOut) as error:
                raise InputError(f"cannot load the solver: {error}") from error
            self._installed = True
        self._worker.call(_hold, data, eps)

    def run(self, seconds: float | None, may_change_input: bool = False) -> tuple[Answer, float]:
        """The answer to the input last handed over, and the time that the solver took."""
        try:
            return self._worker.call(_run, may_change_input, timeout=seconds)
        except TimedOut:
            raise Fault("hangs", f"no answer within the time limit of {seconds:.3g} s") from None
        except Crashed as error:
            raise Fault("crashes", str(error)) from None

    def _install(self) -> None:
        if isinstance(self._solver, str):
            return self._worker.call(_install_reference, self._solver, Path.cwd(), timeout=_LOAD_SECONDS)
        self._worker.call(_install, Parcel(self._solver), timeout=_LOAD_SECONDS)


def _install_reference(reference: str, folder: Path) -> None:
    _held["solver"] = loading.load_function(reference, None if folder == Path.cwd() else folder)


def _install(solver: Callable[..., Any]) -> None:
    _held["solver"] = solver


def _hold(data: Data, eps: float) -> None:
    given = data.copy()
    _held["input"] = data, given, bind(_held["solver"], given, eps)


def _run(may_change_input: bool) -> tuple[Answer, float]:
    original, given, call = _held.pop("input")
    with warnings.catch_warnings(action="ignore"):  # an overflow shows in the answer
        started = time.perf_counter()
        answer = answer_of(call, original.points.shape[1])
        seconds = time.perf_counter() - started
    if not may_change_input:
        names = ["X", EXTRA_NAMES[given.kind]]
        for name, before, after in zip(names, original.arrays, given.arrays, strict=False):
            if not np.array_equal(before, after):
                raise Fault("changes its input", f"{name} is different after the call; work on a copy")
    return answer, seconds
