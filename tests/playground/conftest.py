import re
import subprocess
import sys

import pytest

MARKUP = "<img src=x onerror=alert(1)>"


class Server:
    """`mebmodels play`, started as a user would, on an obtuse triangle with weights and awkward labels."""

    def __init__(self, folder):
        self.table, self.port = folder / "towns.csv", "0"
        self.table.write_text(f'x,y,name,people\n0,0,{MARKUP},2\n6,8,"a, b & 100%",2\n3,3,c,3\n')

    def start(self):
        options = ["--labels", "name", "--weights", "people", "--port", self.port, "--no-browser"]
        command = [sys.executable, "-m", "mebmodels", "play", self.table, *options]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address, self.port = re.search(r"(http://\S+:(\d+)/)", self.process.stdout.readline()).groups()

    def stop(self):
        self.process.terminate()
        self.process.communicate()


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("play"))
    server.start()
    yield server
    server.stop()


@pytest.fixture
def address(running):
    return running.address


@pytest.fixture
def width():
    return 1280


@pytest.fixture
def page(browser, address, width):
    """On a desktop, with a mouse. A test that has `width` as a parameter also gets a phone, with a finger."""
    from tests.playground.browser import Page

    yield Page(browser, address, width)
    assert browser.new_errors() == []
