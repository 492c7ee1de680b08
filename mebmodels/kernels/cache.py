"""Machine code on disk, used only if it is whole and was made from the present source.

Numba's own cache watches a kernel's file but not its helpers', and trusts whatever it reads. Its choice of
folder is kept: NUMBA_CACHE_DIR, or beside the source or, where that is read-only, the user's cache folder.
"""

import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from mebmodels.kernels.jit import Compilable, source_of

_DIGEST_BYTES = 32


def fingerprint(kernel: Compilable) -> bytes:
    """All that compiled code is made of: the files of the functions that it reaches, and their constants."""
    digest, reached = sha256(), [kernel]
    for source in reached:
        digest.update(source_of(source.function.__module__))
        for value in _named_in(source.function):
            if isinstance(value, Compilable):
                reached += [] if value in reached else [value]
            elif isinstance(value, np.ndarray):
                digest.update(value.tobytes())
            elif isinstance(value, int | float | str | tuple | np.generic | type):
                digest.update(repr((value, getattr(value, "_fields", ()))).encode())
    return digest.digest()


def _named_in(function: Callable[..., Any]) -> list[object]:
    """The values from outside that a function uses, also as attributes of modules."""
    variables, names = inspect.getclosurevars(function), function.__code__.co_names
    values = [value for _, value in sorted({**variables.globals, **variables.nonlocals}.items())]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    return values + [module[name] for module in modules for name in names if name in module]


class KernelCache(FunctionCache):
    """A file for each signature: a digest of the source and the code, then the code."""

    def __init__(self, function: Callable[..., Any], source: bytes) -> None:
        super().__init__(function)
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._stamp = source + numba.__version__.encode()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(OSError):
            content = self._path(signature, context.codegen()).read_bytes()
            digest, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if digest == sha256(self._stamp + code).digest():
                return self._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not self._impl.check_cachable(result):
            return
        path, code = self._path(signature, result.codegen), dumps(self._impl.reduce(result))
        partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
        try:
            partial.write_bytes(sha256(self._stamp + code).digest() + code)
            os.replace(partial, path)
        except OSError:  # a full disk only costs the next process a compilation
            with suppress(OSError):
                partial.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        fields = [getattr(argument, "fields", ()) for argument in signature]  # of named tuples
        variant = repr((signature, fields, codegen.magic_tuple(), sys.implementation.cache_tag))
        return Path(self.cache_path, f"{self._name}-{sha256(variant.encode()).hexdigest()[:16]}.nbc")
