"""The results on the site: the report's own pages, and its wide tables in blocks that fit the text."""

import re
import shutil
from pathlib import Path

TABLE = re.compile(r"(?:^\|.*\|\n){3,}", re.M)
LABELS = {"instance", "dim", "points", "eps", "source"}
ROOM = 92  # characters, with two for the space beside each column


def width(column):
    """A heading may wrap, and a value may not."""
    heading, _, *values = (cell.replace("\\", "") for cell in column)
    return 2 + max(map(len, [*heading.split(), *values]))


def in_blocks(match):
    """Return a table of numbers in blocks. Each has the rows' labels as one column, which stays in view."""
    rows = [[cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]] for line in match[0].splitlines()]
    count = next((k for k, name in enumerate(rows[0]) if name not in LABELS), 0) or 1
    if set(rows[1][count:]) != {"--:"}:  # text wraps by itself
        return match[0]
    labels = [", ".join(filter(None, row[:count])) for row in rows]
    labels[1] = "--:"
    blocks, used = [[labels]], 0
    for column in list(zip(*rows, strict=True))[count:]:
        if used and used + width(column) > ROOM - min(width(labels), ROOM // 3):
            blocks.append([labels])
            used = 0
        blocks[-1].append(column)
        used += width(column)
    return "\n".join("".join(f"| {' | '.join(row)} |\n" for row in zip(*b, strict=True)) for b in blocks)


def adapt(app, page, source):
    if page.startswith("results/"):
        source[0] = TABLE.sub(in_blocks, source[0])
    if page == "results/README":
        link = '<a href="index.html">the report, with a page for each paper</a>'
        source[0] = source[0].replace("index.html in this folder", link)


def copy_the_report(app, error):
    if not error:
        results, hidden = Path(app.srcdir) / "results", shutil.ignore_patterns(".*")
        shutil.copytree(results, Path(app.outdir) / "results", ignore=hidden, dirs_exist_ok=True)


def setup(app):
    app.connect("source-read", adapt)
    app.connect("build-finished", copy_the_report)
