"""A document as HTML that needs no other file, no script and no network."""

import base64
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template
from typing import assert_never
from urllib.parse import quote

from mebmodels.plumbing.markup import html_text
from mebmodels.reporting.document import (
    Bullets,
    Cell,
    Code,
    Facts,
    Folded,
    Formula,
    Heading,
    Paragraph,
    Part,
    Picture,
    Span,
    Table,
    Text,
    marked,
    of_texts,
    spans_of,
)

_TEMPLATES = Path(__file__).with_name("templates")
_DIGIT, _LETTER, _WIDEST_LABEL = 0.64, 0.56, 7.0  # in em, for a wide font
_CROWDED = 15.0  # em of labels, which leave a phone little room for the values
_ROWS_IN_VIEW, _COLUMNS_ON_A_PHONE = 20, 5


def page(title: str, parts: Iterable[Part], folder: Path) -> str:
    """A whole page. Pictures are read from their files in `folder`, and embedded."""
    frame, style = ((_TEMPLATES / name).read_text("utf-8") for name in ("page.html", "page.css"))
    body = fragment([Heading(title, 1), *parts], folder)
    return Template(frame).substitute(title=html_text(title), style=style, body=body)


def fragment(parts: Iterable[Part], folder: Path) -> str:
    """The parts alone, as for a notebook."""
    writer = _Writer(folder)
    body = writer.parts(parts)
    return "\n".join([body, *(_popover(note, f":{number}") for note, number in writer.notes.items())])


class _Writer:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes: dict[str, int] = {}  # numbered, so that the page holds the text of each once

    def parts(self, parts: Iterable[Part]) -> str:
        return "\n".join(filter(None, map(self.part, parts)))

    def part(self, part: Part) -> str:
        match part:
            case str():
                return part and _element("p", html_text(part))
            case Paragraph():
                return _element("p", _inline(part.text), style=part.style)
            case Heading():
                return _element(f"h{part.level}", html_text(part.text), id=part.anchor)
            case Bullets():
                items = "".join(_element("li", _inline(item)) for item in part.items)
                return items and _element("ul", items, style=part.style)
            case Facts():
                return self.table(of_texts(["", ""], part.rows.items()))
            case Formula() | Code():
                return _element("pre", html_text(part.text))
            case Table():
                return self.table(part) + _caption(part, ("csv", "md", "tex") if part.name else ())
            case Picture():
                return self.picture(part) + _caption(part, part.downloads)
            case Folded():
                summary = _element("summary", html_text(part.summary))
                return f"<details{' open' * part.is_open}>{summary}{self.parts(part.parts)}</details>"
        assert_never(part)

    def table(self, table: Table) -> str:
        """The header and the rows' labels stay in view while the values scroll."""
        places, width = _places_of_labels(table)
        past_labels = f"left:calc({width:.3g}em + {len(places) + 1}*var(--gap))"
        places += [""] * (len(table.header) - len(places))
        looks = [
            f"{'l' * (side == 'l')} {'label' * bool(place)}".strip()
            for side, place in zip(table.align, places, strict=True)
        ]
        groups = "".join(
            _element("th", _element("span", html_text(group), css=past_labels), "group", colspan=str(len(ks)))
            if group
            else _element("th", "", "blank" + " label" * (ks[-1] < table.labels), colspan=str(len(ks)))
            for group, ks in table.spans
        )
        names = "".join(
            _element("th", html_text(name), look, place)
            for name, look, place in zip(table.header, looks, places, strict=True)
        )
        head = _element("tr", groups) * any(table.groups) + _element("tr", names)
        body = "\n".join(
            _element("tr", "".join(map(self.cell, row, looks, places)), style=style)
            for row, style in zip(table.rows, table.row_styles or [""] * len(table.rows), strict=True)
        )
        content = _element("thead", head) + _element("tbody", body)
        style = f"{'striped' * (not table.row_styles)} {'crowded' * (width > _CROWDED)}".strip()
        return _scroll_hint(table) + _element("div", _element("table", content, style), "scroll")

    def cell(self, cell: Cell, look: str, place: str) -> str:
        content = html_text(marked(cell))
        if cell.best:
            content = _element("b", content)
        if cell.note:
            number = self.notes.setdefault(_inline(cell.note), len(self.notes))
            content = _element("button", content, popovertarget=f":{number}")
        return _element("td", content, f"{look} {cell.style}".strip(), place, title=cell.style)

    def picture(self, picture: Picture) -> str:
        content = (self.folder / f"{picture.name}.png").read_bytes()
        image = f'<img alt="{html_text(picture.title or picture.caption)}" src="{_uri(content)}">'
        if not picture.narrow:
            return image
        return (
            f'<picture><source media="(max-width: 36rem)" srcset="{_uri(picture.narrow)}">{image}</picture>'
        )


def _places_of_labels(table: Table) -> tuple[list[str], float]:
    """Return the CSS that holds each column of labels in its place, and their whole width in em.

    A column must be told how wide those before it are, and without a script that has to be estimated.
    """
    places, left = [], 0.0
    for k in range(min(table.labels, len(table.header))):
        width = max(map(_width, [table.header[k], *(row[k].text for row in table.rows)]))
        place = f"left:calc({left:.3g}em + {k}*var(--gap))" if k else "left:0"
        if width > _WIDEST_LABEL and table.labels > 1:
            width = _WIDEST_LABEL
            place += f";max-width:{width:g}em;white-space:normal"
        places.append(place + f";min-width:{width:.3g}em" * (table.labels > 1))
        left += min(width, _WIDEST_LABEL)
    return places, left


def _scroll_hint(table: Table) -> str:
    """A phone hides its scroll bars, so a table that goes on would look finished."""
    is_long, is_wide = len(table.rows) > _ROWS_IN_VIEW, len(table.header) > _COLUMNS_ON_A_PHONE
    ways = " and ".join(["sideways"] * is_wide + ["down"] * is_long)
    size = f"{len(table.rows)} lines and {len(table.header)} columns"
    return ways and _element("p", f"Scroll {ways} inside the table: it has {size}.", "small hint")


def _width(words: str) -> float:
    return sum(_DIGIT if character.isdigit() else _LETTER for character in words)


def _popover(note: str, name: str) -> str:
    close = _element("button", "Close", popovertarget=name, popovertargetaction="hide")
    return f'<div popover id="{name}" tabindex="-1" autofocus>{close}{note}</div>'


def _element(tag: str, content: str, style: str = "", css: str = "", **attributes: str) -> str:
    """Return an HTML element around `content`, which is HTML already. Empty attributes are left out."""
    given = {"class": style, "style": css, **attributes}
    written = "".join(f' {name}="{html_text(value)}"' for name, value in given.items() if value)
    return f"<{tag}{written}>{content}</{tag}>"


def _inline(words: Text) -> str:
    return "".join(map(_span, spans_of(words)))


def _span(span: Span) -> str:
    if not (span.link or span.style or span.anchor):
        return html_text(span.text)
    tag = "a" if span.link else "span"
    return _element(tag, html_text(span.text), span.style, href=quote(span.link, "/#"), id=span.anchor)


def _caption(part: Table | Picture, suffixes: Sequence[str]) -> str:
    links = "".join(" " + _span(Span(f".{suffix}", link=f"{part.name}.{suffix}")) for suffix in suffixes)
    content = html_text(part.caption) + links
    return content and _element("p", content, "small")


def _uri(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
