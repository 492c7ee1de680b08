"""The solver under test: a function, a reference to one, a method's name, or a command."""

import inspect
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from mebmodels import registry
from mebmodels.errors import InputError, SolverError, unknown
from mebmodels.external.calling import Answer, Data, Fault, read_answer
from mebmodels.external.hosting import Guest
from mebmodels.external.plugins import Plugin
from mebmodels.external.program import Program
from mebmodels.plumbing.options import convert
from mebmodels.plumbing.worker import Worker
from mebmodels.solving.driver import solve
from mebmodels.solving.spec import parse

DEFAULT_EPS = 1e-3


class Subject(NamedTuple):
    name: str
    run: Callable[[Data, float, float], tuple[Answer, float]]  # (data, eps, time limit) → answer, seconds
    words: list[str] | None  # that name it on the command line, if any can
    eps: float = DEFAULT_EPS


@contextmanager
def subject_for(solver: Any, command: str | None, kind: str) -> Iterator[Subject]:
    """The subject, and the worker and folder that it needs for as long as the block lasts."""
    if (solver is None) == (command is None):
        raise InputError("give one solver: a function, FILE.py:FUNCTION, a method's name, or a command")
    if isinstance(solver, str) and "{input}" in solver:
        solver, command = None, solver
    eps, name, words = DEFAULT_EPS, None, None
    if isinstance(solver, str) and solver.partition(":")[0].lower() in registry.METHODS:
        spec = parse(solver)
        spec.require_kind(kind)
        eps, name = spec.eps_for(kind), spec.label
        if not isinstance(spec.method.function, Plugin):
            yield Subject(name, _built_in(solver), [solver], eps)
            return
        solver = spec.method.function.function
    with ExitStack() as stack:
        if command is not None:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            solver, name, words = Program(command, Path(folder)), command, ["--command", command]
        elif isinstance(solver, str):
            if ":" not in solver and not solver.endswith(".py"):
                raise unknown("method", solver, registry.METHODS, "(a function is named FILE.py:FUNCTION)")
            name, words = solver, [solver]
        elif callable(solver):
            name, words = name or getattr(solver, "__name__", type(solver).__name__), _reference(solver)
        else:
            raise InputError(
                f"a solver is a function or a string, not a value of type {type(solver).__name__}"
            )
        guest = Guest(solver, stack.enter_context(Worker()))

        def run(data: Data, eps: float, seconds: float) -> tuple[Answer, float]:
            guest.hand_over(data, eps)
            return guest.run(seconds)

        yield Subject(name, run, words, eps)


def checked_eps(eps: float | None, subject: Subject) -> float:
    return subject.eps if eps is None else convert(eps, float, "eps")


def _built_in(method: str) -> Callable[[Data, float, float], tuple[Answer, float]]:
    """The driver enforces the time limit itself, and says when it has."""

    def run(data: Data, eps: float, seconds: float) -> tuple[Answer, float]:
        try:
            result = solve(data.problem(), method, eps, time_limit=seconds)
        except SolverError as error:
            raise Fault("raises", str(error)) from error
        return read_answer(result, len(result.center)), result.seconds

    return run


def _reference(function: Callable[..., Any]) -> list[str] | None:
    """FILE.py:FUNCTION, for a function at the top level of a file."""
    module, name = sys.modules.get(getattr(function, "__module__", "")), getattr(function, "__name__", "")
    file = getattr(module, "__file__", None)
    if not file or inspect.getattr_static(module, name, None) is not function:
        return None
    in_package = Path(file).with_name("__init__.py").exists() and function.__module__ != "__main__"
    return [f"{function.__module__ if in_package else file}:{name}"]
