"""An explanation, as plain text for a terminal and as Markdown with LaTeX for a notebook."""

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mebmodels.plumbing import markup

if TYPE_CHECKING:
    from mebmodels.explanation.conic import ConicForm
    from mebmodels.result import Result

_WIDTH = 100


class Formula(NamedTuple):
    text: str
    latex: str = ""


class Code(NamedTuple):
    text: str


class Facts(NamedTuple):
    rows: Mapping[str, str]


Part = str | Formula | Code | Facts


class Section(NamedTuple):
    title: str
    parts: list[Part]


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `explain` returns. With data, `result` is the method's answer and `conic` is a model's form."""

    method: str
    sections: list[Section]
    result: "Result | None" = None
    conic: "ConicForm | None" = None

    def __repr__(self) -> str:
        blocks = [f"{self.method}\n{'=' * len(self.method)}"]
        for title, parts in self.sections:
            blocks += [f"{title}\n{'-' * len(title)}", *map(_plain, parts)]
        return "\n\n".join(blocks)

    def to_markdown(self) -> str:
        blocks = [f"## {markup.markdown_text(self.method)}"]
        for title, parts in self.sections:
            blocks += [f"### {title}", *map(_markdown, parts)]
        return "\n\n".join(blocks) + "\n"

    _repr_markdown_ = to_markdown


def _plain(part: Part) -> str:
    if isinstance(part, str):
        return textwrap.fill(" ".join(part.split()), _WIDTH, break_on_hyphens=False)
    if isinstance(part, Facts):
        width = max(map(len, part.rows))
        return "\n".join(f"{name:<{width}}  {value}" for name, value in part.rows.items())
    return part.text.rstrip() if isinstance(part, Code) else textwrap.indent(part.text.rstrip(), "    ")


def _markdown(part: Part) -> str:
    if isinstance(part, str):
        return markup.markdown_text(part)
    if isinstance(part, Facts):
        return markup.markdown_table(["", ""], list(part.rows.items())).rstrip()
    if isinstance(part, Formula) and part.latex:
        return f"$$\n{part.latex.strip()}\n$$"
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", part.text))])
    return f"{fence}{'python' if isinstance(part, Code) else 'text'}\n{part.text.rstrip()}\n{fence}"
