"""The cache of machine code, tried on a kernel whose helper and constant lie in other files."""

import errno
import importlib
import sys
from pathlib import Path

import pytest

from mebmodels.kernels import jit

FILES = {
    "toy_kernel": "import toy_helper\nfrom toy_constant import SHIFT\n"
    "from mebmodels.kernels.jit import kernel\n"
    "@kernel\ndef answer(x):\n    return toy_helper.scaled(x) + SHIFT\n",
    "toy_helper": "from mebmodels.kernels.jit import helper\n@helper\ndef scaled(x):\n    return 2 * x\n",
    "toy_constant": "SHIFT = 1\n",
}


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Import the kernel anew, as a new process would. Gives answer(10), and whether it was cached."""
    for name, text in FILES.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def run():
        jit.source_of.cache_clear()
        kernel = importlib.import_module("toy_kernel").answer
        try:
            return kernel(10), bool(kernel.compiled.stats.cache_hits)
        finally:
            for name in FILES:
                del sys.modules[name]

    return run


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"), [("toy_helper", "2 *", "3 *", 31), ("toy_constant", "1", "5", 25)]
)
def test_a_change_in_another_file_is_noticed(restart, tmp_path, name, old, new, expected):
    assert [restart(), restart()] == [(21, False), (21, True)]
    (tmp_path / f"{name}.py").write_text(FILES[name].replace(old, new))
    assert [restart(), restart()] == [(expected, False), (expected, True)]


@pytest.mark.parametrize(
    "damage",
    [lambda code: b"", lambda code: code[: len(code) // 2], lambda code: code[:900] + b"?" + code[901:]],
)
def test_a_damaged_file_is_compiled_anew_and_replaced(restart, tmp_path, damage):
    restart()
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [restart(), restart()] == [(21, False), (21, True)]


def test_a_full_disk_costs_only_the_cache(restart, tmp_path, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert [restart(), restart()] == [(21, False), (21, False)]
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
