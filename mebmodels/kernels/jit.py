"""Kernels, and the choice between their two forms. Numba is imported when the first one is compiled.

A process starts with the NumPy forms, which need no wait. It changes to compiled code for good when it meets
large data, or has spent on NumPy a good part of what the change costs. The two forms of a kernel do the same
arithmetic in the same order, so no result depends on which one ran.
"""

import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast

import numpy as np

from mebmodels.plumbing.clock import discount_compilation, wall

Function = TypeVar("Function", bound=Callable[..., Any])
Role = Literal["kernel", "helper", "inlined", "intrinsic"]

_SLOWER_INTERPRETED = 8  # than a form that works on whole arrays


@dataclass
class Allowance:
    """What the NumPy forms may still take on in this process."""

    seconds: float = 0.25
    values: float = 800_000  # in any one array


allowance = Allowance()


def use_compiled() -> None:
    """Run compiled code from now on. Whatever compares times calls this first."""
    allowance.seconds = 0.0


@functools.cache
def source_of(module: str) -> bytes:
    """A module's file as it was when first asked for, even after an upgrade under a running process."""
    spec: Any = getattr(sys.modules.get(module), "__spec__", None)
    try:
        return spec.loader.get_data(spec.origin)
    except (AttributeError, OSError):  # typed at a prompt
        return b""


class Compilable:
    """A function that compiled code can call. Python, calling it, gets its `plain` form."""

    def __init__(self, function: Callable[..., Any], role: Role) -> None:
        functools.update_wrapper(self, function)
        self.function, self.role = function, role
        self.plain: Callable[..., Any] | None = None
        source_of(function.__module__)

    def __call__(self, *arguments: Any) -> Any:
        return (self.plain or self.function)(*arguments)

    @functools.cached_property
    def compiled(self) -> Any:
        started = wall()
        from mebmodels.kernels import compiler

        discount_compilation(max(wall() - started, 0.0))
        return compiler.compiled(self)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it meets the function in another's code."""
        from mebmodels.kernels import compiler

        return compiler.type_of(self.compiled)


class Kernel(Compilable):
    """A compiled function that Python can call too."""

    def __call__(self, *arguments: Any) -> Any:
        if allowance.seconds <= 0 or self.plain is None:
            return self.compiled(*arguments)
        large = allowance.values / (_SLOWER_INTERPRETED if self.plain is self.function else 1)
        if any(isinstance(array, np.ndarray) and array.size >= large for array in arguments):
            use_compiled()
            return self.compiled(*arguments)
        started, left = wall(), allowance.seconds
        with np.errstate(all="ignore"):
            answer = self.plain(*arguments)
        allowance.seconds = min(allowance.seconds, left - (wall() - started))  # calls may nest
        return answer


def kernel(function: Function) -> Function:
    """Compile on first use, without fast-math and without the GIL, and cache the machine code."""
    return cast(Function, Kernel(function, "kernel"))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return cast(Function, Compilable(function, "helper"))


def inlined(function: Function) -> Function:
    """A helper for an inner loop."""
    return cast(Function, Compilable(function, "inlined"))


def intrinsic(function: Function) -> Function:
    """Declare the function of this name in `intrinsics`."""
    return cast(Function, Compilable(function, "intrinsic"))


def in_numpy(form: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a kernel or a helper a NumPy form, which takes the same arguments and gives the same bits."""

    def attach(function: Function) -> Function:
        cast(Compilable, function).plain = form
        return function

    return attach


def interpreted(function: Function) -> Function:
    """Let a kernel's own source be its NumPy form. Its long loops should lie in helpers that have one."""
    return in_numpy(cast(Kernel, function).function)(function)
