"""Every snippet and command of the README and the docs runs, and every link leads somewhere."""

import re
import shlex
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest

from mebmodels import registry

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
LESSONS = sorted((ROOT / "docs" / "lessons").glob("[0-9]*.md"))
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    """Each block's code, after as many empty lines as make a traceback name the page's own line."""
    text = page.read_text("utf-8")
    found = [match for match in FENCE.finditer(text) if match[2] == language]
    return ["\n" * text.count("\n", 0, match.start(3)) + textwrap.dedent(match[3]) for match in found]


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def run_page(page, cli):
    namespace = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, page, "exec"), namespace)
    for line in "\n".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("mebmodels "):
            words, expected = shlex.split(line, comments=True)[1:], re.search(r"# exit (\d)\s*$", line)
            redirected = words[-2:-1] == [">"]
            run = cli(*(words[:-2] if redirected else words))
            assert run.status == (int(expected[1]) if expected else 0), f"{line}\n{run.err}"
            if redirected:
                Path(words[-1]).write_text(run.out, "utf-8")


def broken_links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            yield link


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    """A page may register methods and import the files that it writes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    methods = dict(registry.METHODS)
    yield tmp_path
    registry.METHODS.clear()
    registry.METHODS.update(methods)


@pytest.mark.parametrize("page", [page for page in PAGES if page not in LESSONS], ids=name_of)
def test_snippets_and_commands_run(page, cli, empty_folder):
    run_page(page, cli)


@pytest.mark.parametrize("page", LESSONS, ids=name_of)
def test_a_lesson_runs(page, cli, empty_folder):
    """`.ci/run` leaves this to the site's build, which runs the same blocks."""
    assert not blocks(page, "sh")
    run_page(page, cli)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_resolve(page):
    assert list(broken_links(page)) == []


@pytest.mark.parametrize("page", LESSONS, ids=name_of)
def test_a_lesson_opens_as_a_notebook_with_the_code_that_is_tested(page):
    notebook = pytest.importorskip("jupytext").read(page)
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    folded = "".join(re.findall(r"<details>.*?</details>", page.read_text("utf-8"), re.S))
    assert cells == [
        code.strip() for code in blocks(page, "python") if f"```python\n{code.strip()}\n```" not in folded
    ]
    assert notebook.metadata.kernelspec.name == "python3"


@pytest.mark.parametrize("block", ["python\nassert 1 == 2", "sh\nmebmodels solve absent.csv"])
def test_a_wrong_page_fails(block, cli, empty_folder):
    page = empty_folder / "page.md"
    page.write_text(f"# Title\n\n```{block}\n```\n\n[a](absent.md) [b](#absent) [c](#title)\n")
    with pytest.raises(AssertionError):
        run_page(page, cli)
    assert list(broken_links(page)) == ["absent.md", "#absent"]


def test_the_readme_shows_what_compare_prints(cli):
    """A general solver's last digits and iterations depend on its version."""
    command, header, *rows = blocks(ROOT / "README.md", "console")[0].strip().splitlines()
    lines = cli(*shlex.split(command)[2:]).out.splitlines()
    assert lines[0].split()[:8] == header.split()[:8]
    for shown, printed in zip(map(str.split, rows), map(str.split, lines[2:]), strict=True):
        assert float(shown[2]) == pytest.approx(float(printed[2]), rel=1e-6)
        if ":" not in shown[0]:
            assert shown[:2] + shown[6:8] == printed[:2] + printed[6:8]


def test_the_shell_completes_a_command(cli, monkeypatch):
    monkeypatch.setenv("_MEBMODELS_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", "mebmodels play --no-b")
    monkeypatch.setenv("COMP_CWORD", "2")
    assert cli().out.split() == ["--no-browser"]
