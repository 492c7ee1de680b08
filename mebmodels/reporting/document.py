"""A document: a list of parts that say what is shown, and leave the markup to each form.

All text is plain. Each form escapes it, so whatever a user wrote stays text.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Span(NamedTuple):
    """A stretch of text with a look or a link."""

    text: str
    style: str = ""  # classes of templates/page.css
    link: str = ""  # a relative path, or # and an anchor
    anchor: str = ""


Text = str | list[str | Span]  # the items of a list are joined as they are


class Paragraph(NamedTuple):
    text: Text
    style: str = ""


class Heading(NamedTuple):
    text: str
    level: int = 2  # 1 is the title
    anchor: str = ""


class Bullets(NamedTuple):
    items: Sequence[Text]
    style: str = ""


class Facts(NamedTuple):
    """Values by their names."""

    rows: Mapping[str, str]


class Formula(NamedTuple):
    text: str
    latex: str = ""


class Code(NamedTuple):
    """Python source."""

    text: str


class Cell(NamedTuple):
    text: str
    value: object = None  # for CSV, with all its digits
    best: bool = False
    mark: str = ""  # a sign that follows the text
    style: str = ""  # what the mark means, in a word
    note: Text = ""  # a page shows it on a click


class Table(NamedTuple):
    name: str  # of its own files; with none it has no files
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    align: str  # l or r, for each column
    names: list[str] | None = None  # the header for CSV, if that one would not do
    labels: int = 1  # so many columns at the left say which row it is
    groups: Sequence[str] = ()  # for each column, a heading that it shares with its neighbours, or ""
    row_styles: Sequence[str] = ()

    @property
    def full_header(self) -> list[str]:
        """Each heading followed by its group's, for a form in which no heading can span columns."""
        return [
            f"{self.header[k]} {group}" if group else self.header[k] for group, ks in self.spans for k in ks
        ]

    @property
    def spans(self) -> list[tuple[str, list[int]]]:
        """Each group's heading, with its columns."""
        groups = self.groups or [""] * len(self.header)
        return [(group, list(ks)) for group, ks in groupby(range(len(groups)), groups.__getitem__)]


class Picture(NamedTuple):
    name: str  # the path of its files from the document's folder, without a suffix
    caption: str
    figure: "Figure | None" = None  # None: its files exist
    title: str = ""  # for a reader who cannot see it; by default the caption
    downloads: Sequence[str] = ("pdf", "png")  # the suffixes that a page links to
    narrow: bytes = b""  # a PNG file for a narrow screen


class Folded(NamedTuple):
    """Parts that a page shows on a click. The other forms show them under the summary."""

    summary: str
    parts: "Sequence[Part]"
    is_open: bool = False


Part = str | Paragraph | Heading | Bullets | Facts | Formula | Code | Table | Picture | Folded


def spans_of(text: Text) -> list[Span]:
    return [
        Span(each) if isinstance(each, str) else each for each in ([text] if isinstance(text, str) else text)
    ]


def plain(text: Text) -> str:
    """The words, without looks or links."""
    return "".join(span.text for span in spans_of(text))


def marked(cell: Cell) -> str:
    return f"{cell.text} {cell.mark}" if cell.mark else cell.text


def numbers(values: Iterable[float], style: str, best: float | None = None) -> list[Cell]:
    """A cell for each value. One that is missing or infinite is a dash."""
    return [
        Cell(format(value, style), value, value == best) if math.isfinite(value) else Cell("–", "")
        for value in values
    ]


def of_columns(name: str, caption: str, columns: Mapping[str, list[Cell]]) -> Table:
    """A table with a column of labels, and then columns of numbers."""
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(name, caption, list(columns), rows, "l" + "r" * (len(columns) - 1))


def of_texts(header: Sequence[str], rows: Iterable[Iterable[str]], align: str = "l") -> Table:
    """A table with no files and no caption. The last letter of `align` holds for all further columns."""
    cells = [list(map(Cell, row)) for row in rows]
    return Table("", "", list(header), cells, align.ljust(len(header), align[-1]))
