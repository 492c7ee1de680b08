import os
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from mebmodels.cli import main
from mebmodels.kernels import jit

HAS_FIREFOX = shutil.which("geckodriver") and (shutil.which("firefox") or shutil.which("firefox-esr"))

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "ecos: needs ECOS, which cannot be built on every machine")
    os.environ.pop("COLUMNS", None)  # tables would be folded to the width of whatever terminal runs the tests


def pytest_runtest_setup(item):
    if item.get_closest_marker("ecos") and not find_spec("ecos"):
        pytest.skip("ECOS is not installed")


@pytest.fixture(autouse=True)
def kernels_compile():
    """A kernel with a fault would otherwise pass every test by its NumPy form."""
    yield
    error, jit.failure = jit.failure, None
    if error:
        raise error


@pytest.fixture
def shared():
    """Other people's files, which are not part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session", params=["Chromium", *["Firefox"] * bool(HAS_FIREFOX)])
def browser(request, tmp_path_factory):
    if request.param == "Chromium" and not (shutil.which("chromium") and shutil.which("chromedriver")):
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("no chromium and chromedriver")
    from tests.playground import browser

    with getattr(browser, request.param)(tmp_path_factory.mktemp("downloads")) as driver:
        yield driver


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def runs_here(monkeypatch):
    """An experiment's runs are made in this process, which saves the start of a worker. It lists them."""
    from mebmodels.runner import worker
    from mebmodels.solving.user import pickling

    made = []

    class Here:
        def __init__(self, environment):
            """Forget what a new process would not know."""
            worker._last.clear()
            pickling._unpickled.cache_clear()

        def call(self, function, *arguments, timeout=None):
            made.extend(arguments[:1] if function is worker.measure else [])
            return function(*arguments)

        def retire(self): ...

    monkeypatch.setattr(worker, "Worker", Here)
    monkeypatch.setattr(worker.logging, "disable", lambda: None)
    monkeypatch.setattr(worker, "_last", {})
    return made
