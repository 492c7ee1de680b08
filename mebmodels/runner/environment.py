"""The code and the machine that a run was made with."""

import functools
import platform
import subprocess
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from mebmodels import __version__
from mebmodels.runner.inputs import digest, digest_of

PACKAGE = Path(__file__).parents[1]

_LIBRARIES = ("numpy", "scipy", "numba", "cvxpy", "ecos", "scs", "clarabel", "sedumipy")
# These show runs, or decide which are made. All that they decide about a run is in its key.
_CANNOT_CHANGE_A_RUN = (
    *("benchmarking/", "classroom/", "cli/", "experiments/", "explanation/", "playground/", "plots/"),
    *("reporting/", "validation/", "runner/report/", "runner/differences.py", "runner/experiment.py"),
    *("runner/published.py", "runner/schema.py", "runner/stored.py", "runner/study.py"),
)


@functools.cache
def versions() -> dict[str, str]:
    python = ".".join(platform.python_version_tuple()[:2])
    return {"mebmodels": __version__, "python": python, **{name: _version(name) for name in _LIBRARIES}}


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "not installed"


@functools.cache
def code_hash() -> str:
    """Of the package's code and data. Runs are reused only under the same hash and versions."""
    files = {
        path.relative_to(PACKAGE).as_posix(): path
        for kind in ("py", "csv")
        for path in PACKAGE.rglob(f"*.{kind}")
    }
    names = sorted(name for name in files if not name.startswith(_CANNOT_CHANGE_A_RUN))
    return digest_of([digest(files[name]) for name in names])[:20]


def software() -> dict[str, str]:
    return {**versions(), "code": code_hash()}


@functools.cache
def processor() -> str:
    with suppress(OSError, IndexError):
        return Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
    return _output("sysctl", "-n", "machdep.cpu.brand_string") or platform.processor() or platform.machine()


def commit() -> str | None:
    """That of the checkout that the package runs from, if it does."""
    if not (PACKAGE.parent / ".git").exists():
        return None
    git = ("git", "-C", str(PACKAGE.parent))
    changed = _output(*git, "status", "--porcelain", "--", "mebmodels", "experiments")
    return (_output(*git, "rev-parse", "HEAD") + ("-modified" if changed else "")) or None


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""
