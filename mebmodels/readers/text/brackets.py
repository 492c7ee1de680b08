"""Lists as programs print them: brackets of any shape, with commas, spaces or semicolons inside."""

import json
import re
from typing import Any

import numpy as np

from mebmodels.data.geometry import MOST_NESTING
from mebmodels.readers.forms import SCALAR
from mebmodels.readers.notation import kind_of

OPENING, CLOSING = "([{<", ")]}>"
_TOKEN = re.compile(r"(?:[A-Za-z_][\w.]*)?[(\[{<]|[)\]}>;\n]|[^\s,;()\[\]{}<>]+")
_OPTION = re.compile(r",\s*(?:dtype|device|requires_grad|grad_fn)=[^\s,()]+|,\s*shape=\([\d, ]*\)")


def depth_of(text: str) -> int:
    """How deeply the brackets nest."""
    if sum(map(text.count, "([{")) <= 1:
        return 1
    codes = np.frombuffer(re.sub(r"[^()\[\]{}]+", "", text).encode(), np.uint8)
    return int(np.cumsum(np.where(np.isin(codes, list(b"([{")), 1, -1)).max())


def nested_lists(text: str) -> list[Any]:
    """The outermost lists, whose innermost members are the numbers' texts. Raises ValueError."""
    if depth_of(text) > MOST_NESTING:
        raise ValueError(f"it is nested too deeply: the limit is {MOST_NESTING} levels")
    if re.search(r"""["']\s*:""", text):
        return [json.loads(text if '"' in text else text.replace("'", '"'))]
    stack: list[list[Any]] = [[]]
    for token in _TOKEN.findall(SCALAR.sub(r"\1", _OPTION.sub("", text))):
        if token[-1] in OPENING and len(stack) <= MOST_NESTING:
            stack.append([])
        elif token in CLOSING and len(stack) > 1:
            closed = _in_rows(stack.pop(), len(stack) == 1)
            stack[-1].append(closed)
        elif token in ("...", "…", "⋮"):
            raise ValueError("the array was printed with ... in place of some values; save it whole")
        elif token in ";\n" or (len(stack) > 1 and kind_of(token) != "text"):
            stack[-1].append(token)
        else:
            raise ValueError(f"{token[:40]!r} is not a number in a list")
    if len(stack) > 1:
        raise ValueError("a bracket is not closed")
    return [member for member in stack[0] if isinstance(member, list)]


def _in_rows(members: list[Any], outermost: bool) -> list[Any]:
    """MATLAB ends a row with a semicolon or a line; NumPy wraps a long row, within its own brackets."""
    if any(isinstance(member, list) for member in members) or not outermost:
        return [member for member in members if member not in (";", "\n")]
    rows: list[list[str]] = [[]]
    for member in members:
        if member in ";\n":
            rows.append([])
        else:
            rows[-1].append(member)
    rows = [row for row in rows if row]
    return rows if len(rows) > 1 and len(rows[0]) > 1 else [cell for row in rows for cell in row]
