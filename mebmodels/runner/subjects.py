"""What a column can name: a method string, a user's `file.py:function`, or a use of the sieve by itself."""

import functools
import hashlib
import inspect
from pathlib import Path
from typing import Any, Literal

import cloudpickle

from mebmodels.errors import InputError
from mebmodels.external import plugins
from mebmodels.external.calling import Data
from mebmodels.plumbing import options
from mebmodels.problems.base import Problem
from mebmodels.registry import METHODS, Method
from mebmodels.runner.instances import combined_hash
from mebmodels.solvers.sieve import Bound
from mebmodels.solving.spec import Spec, parse

PROBES: dict[str, dict[str, Any]] = {
    "sieve": {"measure": Literal["two-point", "uniform"], "bound": Bound},
    "sieve-limit": {"shape": Literal["cube", "ball"]},  # its closed form, for ever more uniform points
}


def is_function(method: str) -> bool:
    return method.rpartition(":")[0].lower().endswith(".py")


def probe(method: str) -> tuple[str, dict[str, Any]] | None:
    """The probe that this string names, with its options."""
    if method.partition(":")[0] not in PROBES:
        return None
    name, given = options.split(method)
    return name, options.checked(given, PROBES[name], name)


def spec_of(method: str, folder: Path) -> Spec:
    return parse(method_string(method, folder, "points"))


def with_options(method: str, more: str) -> str:
    """The method string with further options."""
    return f"{method}{',' if ':' in method else ':'}{more}" if more else method


def registered(method: str) -> Method | None:
    """The entry of a function that this process has registered, which a worker needs to be sent."""
    entry = None if is_function(method) or probe(method) else parse(method).method
    return entry if entry and isinstance(entry.function, plugins.Plugin) else None


def check(method: str, folder: Path, kind: str, not_dense: Problem | None = None) -> None:
    """Refuse a method that does not take this kind of problem, or the way that this one is stored."""
    if probe(method):
        if kind != "points":
            raise InputError(f"the sieve takes points, not {kind} problems")
    elif is_function(method):
        del METHODS[_register(method, folder, kind)]
        if not_dense:
            Data.of(not_dense, method)
    elif not_dense:
        parse(method).require(not_dense)
    else:
        parse(method).require_kind(kind)


def identity(method: str, folder: Path) -> str:
    """Text that changes whenever the method does. A function counts with the Python files beside its own."""
    if is_function(method):
        return f"{method} {_hash_of_neighbours(folder / method.rpartition(':')[0])}"
    if (entry := registered(method)) and isinstance(entry.function, plugins.Plugin):
        source = getattr(inspect.getmodule(entry.function.function), "__file__", None)
        content = hashlib.sha256(cloudpickle.dumps(entry)).hexdigest()
        return f"{parse(method).label} {content} {source and _hash_of_neighbours(Path(source))}"
    return method if probe(method) else parse(method).label


@functools.cache
def method_string(method: str, folder: Path, kind: str) -> str:
    """What to pass to `solve`. A function is registered first."""
    return _register(method, folder, kind) if is_function(method) else method


def _register(method: str, folder: Path, kind: str) -> str:
    return plugins.register(plugins.load_function(method, folder), f"function-{len(METHODS)}", kind)


def _hash_of_neighbours(file: Path) -> str:
    return combined_hash(sorted(file.parent.glob("*.py")))
