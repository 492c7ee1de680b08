"""The report's pages, as a reader finds a way through them."""

import html
import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from docs.site import results as site
from mebmodels import runner
from mebmodels.runner.report import pages

RESULTS = Path(__file__).parents[2] / "results"
STUDY = 'paper = "{}"\nmethods = ["active-set"]\ninstances = [{{ generator = "cube", points = 5 }}]'
ON_TOP = """
    const [element] = arguments, box = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2));
"""


def broken_links(page):
    for link in re.findall('href="([^"]*)"', page.read_text("utf-8")):
        path, _, anchor = map(unquote, html.unescape(link).partition("#"))
        target = page.parent / path if path else page
        if not target.exists() or (anchor and f'id="{anchor}"' not in target.read_text("utf-8")):
            yield link


def test_every_link_of_the_committed_report_leads_somewhere():
    found = {page.name: list(broken_links(page)) for page in RESULTS.glob("*.html")}
    assert len(found) >= 6 and not any(found.values())
    assert 'href="formulations/index.html"' in (RESULTS / "index.html").read_text("utf-8")


@given(st.lists(st.text(max_size=5) | st.sampled_from(["A b", "a/b", "A b 2", "x" * 300]), unique=True))
def test_any_papers_get_distinct_and_plain_file_names(papers):
    names = list(pages.file_names(papers).values())
    assert len(set(names)) == len(papers) and all(re.fullmatch(r"paper-[\w-]{1,70}\.html", n) for n in names)


def test_each_paper_gets_a_page_and_only_our_own_are_replaced_or_removed(tmp_path, runs_here):
    out, files = tmp_path / "out", [tmp_path / "a.toml", tmp_path / "b.toml"]
    out.mkdir()
    (out / "paper-yildirim.html").write_text("mine")
    for file, paper in zip(files, ["Yıldırım", "../<b>"], strict=True):
        file.write_text(STUDY.format(paper), "utf-8")
    runner.run(files, out)
    written = {page.name: list(broken_links(page)) for page in out.glob("*.html")}
    assert written == {
        f"{n}.html": [] for n in ("index", "paper-b", "paper-yildirim", "paper-yildirim-mebmodels")
    }
    shutil.rmtree(out / "b")
    runner.run(files[0], out)
    assert {page.name for page in out.glob("*.html")} == {"index.html", "paper-yildirim.html"}
    assert "<table" in (out / "index.html").read_text("utf-8")
    assert (out / "paper-yildirim.html").read_text() == "mine"


@pytest.mark.parametrize("width", [390, 1280])
def test_a_cell_far_into_a_table_has_its_labels_in_view_and_a_note_that_names_it(browser, width):
    browser.resize(width)
    browser.get((RESULTS / "index.html").as_uri())
    browser.find_element("partial link text", "Pronzato, Table 2").click()
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    table = browser.find_element("xpath", "//h2[@id='pronzato-2']/following::table")
    cell = table.find_elements("css selector", "td.differs:last-child")[-1]
    browser.execute_script("arguments[0].closest('.scroll').scrollIntoView()", cell)
    browser.execute_script(
        "arguments[0].closest('.scroll').scrollTo(1e4, arguments[0].offsetTop - 200)", cell
    )
    labels = cell.find_elements("xpath", "../preceding-sibling::tr[1]/td[position() <= 3]")
    method = table.find_element("css selector", "thead tr:last-child th:last-child")
    assert browser.execute_script("return arguments[0].closest('.scroll').scrollTop", cell) > 300
    assert all(browser.execute_script(ON_TOP, element) for element in [cell, method, *labels])
    cell.find_element("tag name", "button").click()
    note = browser.find_element("css selector", ":popover-open").text
    assert f"{method.text} iterations at dim {labels[0].text}, points {labels[1].text}." in note
    assert "Cause shown" in note


def test_a_note_leads_to_its_reading_and_steps_aside(browser):
    browser.resize(390)
    browser.get((RESULTS / "paper-zhou-toh-and-sun-2003.html").as_uri())
    cells = browser.find_elements("xpath", "//h2[@id='zhou-4']/following::tr[@class='ours']/td/button")
    for cell in cells[:2]:  # the second is opened after a link was followed
        browser.execute_script("arguments[0].scrollIntoView({block: 'center', inline: 'end'})", cell)
        cell.click()
        note = browser.find_element("css selector", ":popover-open")
        assert browser.execute_script(ON_TOP, note)
        link = note.find_element("tag name", "a")
        name = link.text.strip("“”")
        link.click()
        reading = browser.find_element("css selector", ":target")
        assert (
            reading.text.startswith(name)
            and 0 <= reading.rect["y"] - browser.execute_script("return scrollY") < 200
        )
        assert not browser.execute_script(ON_TOP, note)


def test_the_site_shows_every_value_of_a_wide_table_once_in_blocks_that_fit():
    names = [f"method{k}" for k in range(30)]
    rows = [["dim", "points", *names], ["--:"] * 32, ["2", "100", *(f"0.{k:05}" for k in range(30))]]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    blocks = [block.splitlines() for block in site.TABLE.sub(site.in_blocks, table).split("\n\n")]
    assert len(blocks) > 1 and all(line.startswith("| 2, 100 |") for *_, line in blocks)
    assert [name for head, *_ in blocks for name in re.findall(r"method\d+", head)] == names
    assert [value for *_, line in blocks for value in re.findall(r"0\.\d+", line)] == rows[2][2:]
