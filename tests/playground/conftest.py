import os
import re
import shutil
import subprocess
import sys

import pytest

QUIET = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    """That of `mebmodels play`, started as a user would, on an obtuse triangle with awkward labels."""
    table = tmp_path_factory.mktemp("play") / "towns.csv"
    table.write_text(f'x,y,name\n0,0,{MARKUP}\n6,8,"a, b & 100%"\n3,3,c\n')
    command = [sys.executable, "-m", "mebmodels", "play", table, "--labels", "name", "--port", "0"]
    with subprocess.Popen([*command, "--no-browser"], stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)("no chromium and chromedriver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*QUIET, "--window-size=1280,860", *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    downloads = tmp_path_factory.mktemp("downloads")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.downloads = downloads
        yield chrome
