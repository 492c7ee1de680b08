"""What only the site has: a table of contents, in the README's order, and the docstrings."""

import inspect
import re
import shutil
from pathlib import Path, PurePosixPath

import mebmodels as meb

LINK = re.compile(r"\[([^\]]+)\]\(([^)#]+)\.md\)")


def toctree(entries, caption=""):
    lines = [":hidden:", *[f":caption: {caption}"] * bool(caption), "", *entries]
    return "\n\n```{toctree}\n" + "\n".join(lines) + "\n```\n"


def parent_of(page, pages):
    """The nearest README above a page."""
    above = (str(folder / "README") for folder in PurePosixPath(page).parents)
    return next((readme for readme in above if readme in pages and readme != page), None)


def groups_in(readme):
    """Each row of the README's table of pages is a caption and its links."""
    table = readme.partition("\n## Documentation\n")[2].partition("\n## ")[0]
    rows = [line.split("|")[1:] for line in table.splitlines() if LINK.search(line) and line.startswith("|")]
    return {row[0].strip(" *"): LINK.findall("|".join(row[1:])) for row in rows}


def add_contents(app, page, source):
    pages = app.env.found_docs
    groups = groups_in((Path(app.srcdir) / "README.md").read_text("utf-8"))
    listed = {target for links in groups.values() for _, target in links}
    below = [name for name in pages - listed if parent_of(name, pages) == page]
    below.sort(key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(4), name))
    if page == "README":
        for caption, links in groups.items():
            source[0] += toctree([f"{text[0].upper()}{text[1:]} <{to}>" for text, to in links], caption)
    if below:
        source[0] += toctree([f"/{name}" for name in below], "More" if page == "README" else "")
    if page == "docs/interface":
        source[0] += interface()


def interface():
    modules = [value for name in meb.__all__ if inspect.ismodule(value := getattr(meb, name))]
    text = ""
    for module in [meb, *modules]:
        text += f"\n## {module.__name__}\n\n```{{eval-rst}}\n.. currentmodule:: {module.__name__}\n\n"
        for name in sorted(getattr(module, "__all__", None) or module._HOMES, key=str.swapcase):
            if inspect.isclass(value := getattr(module, name)):
                text += f".. autoclass:: {name}\n   :members: {', '.join(documented(value))}\n\n"
            elif callable(value):
                text += f".. autofunction:: {name}\n\n"
        text += "```\n"
    return text.replace("   :members: \n", "")


def documented(kind):
    """The methods that are written for users have an example."""
    return [name for name, member in vars(kind).items() if name[0] != "_" and ">>>" in (member.__doc__ or "")]


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir) / "README.html", Path(app.outdir) / "index.html")


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
