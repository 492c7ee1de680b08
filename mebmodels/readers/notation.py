"""Numbers as people write them: either decimal mark, thousands separators, any minus sign."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

LONGEST = 2000  # characters of a cell that may be a number
_MISSING = re.compile(r"|na|#?n/a|<na>|-?nan|null|none|missing|\?|--?|\.|\\n")
_SIGNS = str.maketrans(
    {**dict.fromkeys("−–—‒‐‑", "-"), "’": "'", **dict.fromkeys("\u200b\u200e\u200f\ufeff")}
)
_INFINITY = re.compile(r"[-+]?(inf|infinity|∞)")


def _pattern(mark: str, groupers: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{groupers}])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,)"
    return re.compile(
        rf"[-+]?(?:(?:\d++|{grouped})(?:[{mark}]\d*+)?|[{mark}]\d++)(?:(?:e|d(?=[-+]))[-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}
_TO_PLAIN = {".": str.maketrans("d", "e", ", '"), ",": str.maketrans(",d", ".e", ". '")}


def tidy(text: str) -> str:
    """With plain signs, digits and spaces."""
    if not text.isascii():
        # NFKC would also turn 10² into 102.
        text = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text
        )
        text = text.translate(_SIGNS)
    return text.strip().strip("\0")


def parse(cell: Any, decimal: str = ".") -> float | None:
    """The cell's number; NaN if it is missing; None if it holds something else."""
    if not isinstance(cell, str):
        if isinstance(cell, bool) or not isinstance(cell, numbers.Real | Decimal):
            return math.nan if cell is None else None
        try:
            return float(cell)
        except OverflowError:
            return math.inf
    if len(cell) > LONGEST:
        return None
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = tidy(cell).lower().removesuffix("°")
    if _MISSING.fullmatch(text):
        return math.nan
    if text[0] == "(" and text[-1] == ")":  # as accountants write negative numbers
        text = "-" + text[1:-1]
    elif text[-1] == "-":
        text = "-" + text[:-1]
    if _PATTERNS[decimal].fullmatch(text):
        return float(text.translate(_TO_PLAIN[decimal]))
    return math.inf if _INFINITY.fullmatch(text) else None


def kind_of(cell: Any) -> str:
    """Either "number", under some decimal mark, or "missing" or "text"."""
    value = parse(cell)
    if value is None:
        return "text" if parse(cell, ",") is None else "number"
    return "missing" if math.isnan(value) else "number"


def is_fractional(cell: Any) -> bool:
    value = parse(cell)
    return bool((parse(cell, ",") or 0.0 if value is None else value) % 1 > 0)


def marks_shown(cells: Iterable[Any]) -> tuple[set[str], list[str]]:
    """The decimal mark that most cells prove, if any does, and the cells such as 1,234 that fit both."""
    votes, doubtful = {".": 0, ",": 0}, []
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [mark for mark in votes if parse(cell, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting and kind_of(cell) == "number":
                doubtful.append(cell)
    return {max(votes, key=votes.__getitem__)} if any(votes.values()) else set(), doubtful
