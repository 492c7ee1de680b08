"""The table of formats. A new format is one function from a `Source`, and one line here."""

import importlib
import re
from typing import Any, NamedTuple

from mebmodels.errors import InputError, unknown
from mebmodels.readers.source import Source


class Format(NamedTuple):
    reader: str  # module.function in this package
    suffixes: str = ""
    magic: bytes | None = None  # what its bytes begin with
    sign: str | None = None  # what its text begins with, for a file whose suffix says nothing


FORMATS = {
    "table": Format("delimited.read", ".csv .tsv .tab"),
    "xlsx": Format(
        "spreadsheet.xlsx",
        ".xlsx .xlsm",
        rb"(?s)PK\x03\x04.{26}(\[Content|xl/|docProps|_rels)|\xd0\xcf\x11\xe0",
    ),
    "parquet": Format("parquet.read", ".parquet .pq", rb"PAR1[\x00-\x1f]"),
    "npy": Format("variables.npy", ".npy", rb"\x93NUMPY"),
    "npz": Format("variables.npz", ".npz", rb"(?s)PK\x03\x04.{26,200}\.npy"),
    "mat": Format("variables.mat", ".mat", rb"MATLAB \d\.\d MAT"),
    "json": Format(
        "documents.read", ".json .jsonl .ndjson .geojson .geojsonl", sign=r'\s*(\{\s*["}]|\[\s*[-\d\[\]{"])'
    ),
    "ply": Format("meshes.ply", ".ply", sign=r"ply\s+(format|comment)"),
    "stl": Format("meshes.stl", ".stl", sign=r"\s*solid.*\s+facet"),
    "off": Format("meshes.off", ".off", sign=r"C?N?OFF\s*\d"),
    "obj": Format("meshes.obj", ".obj", sign=r"(?s)(?=(.*\n)?v [-\d]).*\nf \d"),
    "tsplib": Format("listings.tsplib", ".tsp .vrp .atsp", sign=r"(?s)(.*\n)? *NODE_COORD_SECTION"),
    "xyz": Format("listings.xyz", ".xyz .extxyz .pts", sign=r" *\d+ *\n.*\n *[A-Z][a-z]?(\s+[-+.\deE]+){3}"),
    "libsvm": Format(
        "libsvm.read",
        ".libsvm .svm .svmlight",
        sign=r"(\s*+(#.*+|[-+.\d]++ *+\n))*+\s*+[-+.,\deE]++([ \t]++(qid|\d++):[-+.\deE]++)++[ \t]*+(#|\n|$)",
    ),
    "miniball": Format("listings.miniball"),
}


def load(source: Source, name: str | None) -> Any:
    """A table, a block of numbers, or a finished problem."""
    name = _detect(source) if name is None else name.lower()
    name = next((key for key, known in FORMATS.items() if f".{name}" in known.suffixes.split()), name)
    if name not in FORMATS:
        raise unknown("format", name, FORMATS)
    module, function = FORMATS[name].reader.split(".")
    content = getattr(importlib.import_module(f"mebmodels.readers.formats.{module}"), function)(source)
    if source.hints.part is not None and not source.has_parts:
        raise InputError(
            f"{source.name} has no sheet, variable or key {source.hints.part!r}; leave out --part"
        )
    return content


def _detect(source: Source) -> str:
    if source.suffix == ".npy":  # it is mapped, not read
        return "npy"
    if source.suffix in (".pkl", ".pickle") or re.match(rb"\x80[\x02-\x05]", source.buffer):
        raise InputError(f"{source.name} is a pickle, which is never loaded; save it as .npy, CSV or Parquet")
    by_magic = (
        name for name, known in FORMATS.items() if known.magic and re.match(known.magic, source.buffer)
    )
    by_suffix = (name for name, known in FORMATS.items() if source.suffix in known.suffixes.split())
    if found := next(by_magic, None) or next(by_suffix, None):
        return found
    if len(source.buffer) == 84 + 50 * int.from_bytes(source.buffer[80:84], "little"):
        return "stl"
    for name, known in FORMATS.items():
        if known.sign and re.match(known.sign, source.head):
            return name
    from mebmodels.readers.formats.listings import looks_like_miniball

    return "miniball" if looks_like_miniball(source) else "table"
