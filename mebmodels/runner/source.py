"""The text of an experiment's files, within limits of size and nesting."""

import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from mebmodels.errors import InputError

MOST_BYTES = 4_000_000
MOST_NESTING = 32

_STRING_OR_COMMENT = re.compile(
    r'"{3}(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'{3}.*?(?:'{3,5}|\Z)"
    r'|"(?:\\.|[^"\\\n])*"?'
    r"|'[^'\n]*'?|#[^\n]*",
    re.DOTALL,
)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if _nesting(text) > MOST_NESTING:
        raise InputError(f"{path.name} is nested more than {MOST_NESTING} deep, which is the limit")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path.name} is not valid TOML: {error}") from error


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
        if len(raw) > MOST_BYTES:
            raise InputError(f"{path.name} is larger than the limit of {MOST_BYTES / 1e6:g} MB")
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name}, line {line}, is not UTF-8; save the file as UTF-8") from error


def _nesting(text: str) -> int:
    """Of brackets, on which the parser recurses, or of a dotted key, which costs it quadratic time."""
    bare = _STRING_OR_COMMENT.sub("", text)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    return max(*(part.count(".") for part in re.split(r"[\n,=]", bare)), max(depths, default=0))
