import json
import os
import sys
from pathlib import Path

import pytest

import mebmodels as meb
from mebmodels.cli import main

PLACES = "lat,lon\n10,20\n11,21\n12,19\n"
full_disk = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(PLACES)


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    "words",
    [
        "solve in.csv --geo --geojson in.csv",
        "solve in.csv --geo --geojson link.svg",
        "compare in.csv --plot link.svg",
        "distance other.csv in.csv --plot link.svg",
        "validate away-step --input in.csv --plot link.svg",
    ],
)
def test_no_output_may_be_an_input(cli, link, words):
    link("in.csv", "link.svg")
    status, _, err = cli(*words.split())
    assert status == 2 and "would destroy the input in.csv" in err and Path("in.csv").read_text() == PLACES


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--plot in.csv/a.png", "cannot write in.csv/a.png"),
        ("--geo --geojson .", "Is a directory"),
        ("--geo --geojson a.svg --plot a.svg", "two outputs"),
        ("--geo --geojson - --json", "two outputs"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_the_work(cli, monkeypatch, words, message):
    monkeypatch.setattr(meb, "solve", None)
    status, out, err = cli("solve", "in.csv", *words.split())
    assert (status, out) == (2, "") and message in err


def test_a_dash_is_standard_output_and_has_it_alone(cli):
    status, out, err = cli("solve", "in.csv", "--geo", "--geojson", "-")
    assert status == 0 and json.loads(out)["type"] == "FeatureCollection" and "radius" in err
    assert os.listdir() == ["in.csv"]


@full_disk
def test_a_full_standard_output_is_one_line_of_error(cli, monkeypatch):
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        status, _, err = cli("solve", "--sample", "wine")
    assert status == 2 and err == "error: cannot write standard output: No space left on device\n"


@full_disk
@pytest.mark.parametrize("closed", [False, True])
def test_a_failing_standard_error_does_not_cost_the_answer(capsys, monkeypatch, closed):
    with open("/dev/full", "w", buffering=1) as full, pytest.raises(SystemExit) as stop:
        monkeypatch.setattr(sys, "stderr", None if closed else full)
        main(["solve", "--sample", "cities", "--json"])  # it notes that --geo may be meant
    assert stop.value.code == 0 and json.loads(capsys.readouterr().out)["status"] == "optimal"


def test_a_control_character_does_not_reach_the_terminal(cli):
    status, _, err = cli("solve", "absent\x1b[2J.csv")
    assert status == 2 and "\x1b" not in err and r"absent\x1b[2J.csv" in err
