"""Redraw every figure that follows a code block in the docs: python -m docs.figures.regenerate [PAGE]..."""

import ast
import contextlib
import re
import sys
import tempfile
from pathlib import Path

from PIL import Image

import mebmodels as meb

FIGURES = Path(__file__).resolve().parent
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^\]]*\]\([./]*figures/([^)]+)\))?", re.M | re.S)


def redraw(page):
    """A figure is the value of its block's last line, as in a notebook."""
    namespace = {}
    for code, name in BLOCK.findall(page.read_text("utf-8")):
        tree = ast.parse(code)
        last = tree.body.pop() if name else None
        exec(compile(tree, page, "exec"), namespace)
        if last:
            picture = eval(compile(ast.Expression(last.value), page, "eval"), namespace)
            meb.plots.save(picture, FIGURES / name, dpi=100 if name.endswith(".png") else 80)
            if name.endswith(".png"):  # a palette makes the file a third of the size
                Image.open(FIGURES / name).convert("RGB").quantize(255).save(FIGURES / name, optimize=True)
            print(name)


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    for page in pages or [FIGURES.parent / "pictures.md", *sorted(FIGURES.parent.glob("lessons/*.md"))]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            redraw(page)
