"""What a column can name: a method string, a user's `file.py:function`, or a use of the sieve by itself."""

import functools
from pathlib import Path
from typing import Any, Literal

from mebmodels import options, plugins
from mebmodels.errors import InputError
from mebmodels.runner.instances import combined_hash
from mebmodels.solvers.sieve import Bound
from mebmodels.spec import parse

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


def check(method: str, folder: Path, kind: str) -> None:
    if is_function(method):
        plugins.load_function(method, folder)
    elif not probe(method):
        parse(method).require_kind(kind)
    elif kind != "points":
        raise InputError(f"the sieve takes points, not {kind} problems")


def identity(method: str, folder: Path) -> str:
    """Text that changes whenever the method does. A function counts with the Python files beside its own."""
    if not is_function(method):
        return method if probe(method) else parse(method).label
    file = folder / method.rpartition(":")[0]
    return f"{method} {combined_hash(sorted(file.parent.glob('*.py')))}"


@functools.cache
def method_string(method: str, folder: Path, kind: str) -> str:
    """What to pass to `solve`. A function is registered first."""
    if not is_function(method):
        return method
    name = f"function-{method_string.cache_info().currsize}"
    return plugins.register(plugins.load_function(method, folder), name, problems=(kind,))
