"""Run a solver in a worker process, so that its crash or endless loop is only a `Fault` here."""

import functools
import os
import pickle
import site
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from mebmodels.errors import InputError
from mebmodels.external import loading
from mebmodels.external.calling import EXTRA_NAMES, Answer, Data, Fault, answer_of, bind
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
        """The user's own code travels by value, as it is now. What cannot (a lock, say) is imported there."""
        if isinstance(self._solver, str):
            return self._worker.call(_install_reference, self._solver, Path.cwd(), timeout=_LOAD_SECONDS)
        for by_value, files in [(_users_modules(), {}), ([], loading.LOADED_FILES)]:
            try:
                parcel = _pickled(self._solver, by_value)
                place = (os.getcwd(), sys.path, files)
                return self._worker.call(_install_parcel, parcel, *place, timeout=_LOAD_SECONDS)
            except (Crashed, TimedOut):
                raise
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
        raise InputError(
            f"the solver cannot be sent to a worker process ({cause}); define it at the top level of a file"
        )


def _users_modules() -> list[ModuleType]:
    libraries = (*site.getsitepackages(), site.getusersitepackages(), os.path.dirname(os.__file__))
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and module.__name__ == name
        and name.partition(".")[0] != "mebmodels"
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and not file.startswith(libraries)
    ]


def _pickled(function: Callable[..., Any], by_value: list[ModuleType]) -> bytes:
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in by_value if module.__name__ not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _install_reference(reference: str, folder: Path) -> None:
    _held["solver"] = loading.load_function(reference, None if folder == Path.cwd() else folder)


def _install_parcel(parcel: bytes, folder: str, path: list[str], files: Mapping[str, Path]) -> None:
    os.chdir(folder)
    for entry in path:
        loading.make_importable(entry)
    for name, file in files.items():
        if name.encode() in parcel and name not in sys.modules:
            loading.load_file(file)
    _held["solver"] = _unpickled(parcel)


_unpickled = functools.lru_cache(maxsize=8)(pickle.loads)  # a solver keeps the code that it has compiled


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
