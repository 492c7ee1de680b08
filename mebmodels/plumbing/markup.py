"""Tables as Markdown, LaTeX and CSV. Whatever is in a cell stays text."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

Cells = Sequence[Sequence[str]]

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be its argument
    **{character: f"${character}$" for character in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "ı": r"{\i}",
    "–": "--",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≈": r"$\approx$",
    "≠": r"$\ne$",
    "′": "$'$",
    "·": r"$\cdot$",
}


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#])", r"\\\1", " ".join(text.split()))


def latex_text(text: str) -> str:
    """A character that plain LaTeX lacks is written as its code point."""
    return "".join(_latex_character(character) for character in " ".join(text.split()))


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK SMALL LETTER") and len(name.split()) == 4 and "OMICRON" not in name:
        return "$\\" + name.split()[-1].lower().replace("lamda", "lambda") + "$"
    if (character.isascii() and character.isprintable()) or character in "àáâäçèéêëíîïñóôöúûüÄÖÜßă":
        return character
    return f"U+{ord(character):04X}"


def csv_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, unless it is a number."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r")) and not re.fullmatch(
        r"[-+](inf|[\d.]+(e[-+]?\d+)?)", text
    ):
        return "'" + text
    return text


def markdown_table(header: Sequence[str], rows: Cells) -> str:
    lines = [[markdown_text(cell) for cell in row] for row in (header, *rows)]
    lines.insert(1, ["---"] * len(header))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def latex_table(header: Sequence[str], rows: Cells, align: str = "") -> str:
    head, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in (header, *rows))
    columns = align or "l" * len(header)
    lines = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        head,
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """None and NaN become empty cells."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow("" if cell is None or cell != cell else csv_text(str(cell)) for cell in row)
    return out.getvalue()
