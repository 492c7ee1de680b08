"""The vertices of meshes. Every vertex counts, whether or not a face uses it."""

import io
import re
import warnings

import numpy as np

from mebmodels.errors import InputError, import_extra
from mebmodels.readers.formats.listings import COUNT, table_of
from mebmodels.readers.source import Source
from mebmodels.readers.table import Table

_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def obj(source: Source) -> Table:
    return table_of(source, ((line, words[1:]) for line, words in source.lines() if words[0] == "v"), "x y z")


def off(source: Source) -> Table:
    (line, words), *rows = list(source.lines()) or [(1, [])]
    keyword = re.match(r"(ST)?C?N?OFF", " ".join(words), re.IGNORECASE)
    counts = " ".join(words)[keyword.end() if keyword else 0 :].split()  # ModelNet has no space after OFF
    if not counts and rows:
        line, counts = rows.pop(0)
    if len(counts) < 2 or not all(map(COUNT.fullmatch, counts)):
        raise source.error(line, "OFF and the numbers of vertices and faces are expected")
    vertices, faces = int(counts[0]), int(counts[1])
    edges = int(counts[2]) if len(counts) > 2 and len(rows) == sum(map(int, counts)) else 0
    source.require_count(vertices + faces, len(rows) - edges, "vertices and faces")
    return table_of(source, rows[:vertices], "x y z")


def stl(source: Source) -> Table:
    """A binary file may begin with "solid" too, so its size decides."""
    data = source.data
    promised, held = int.from_bytes(data[80:84], "little"), max(len(data) - 84, 0) // _TRIANGLE.itemsize
    exact = len(data) == 84 + promised * _TRIANGLE.itemsize
    if exact or "\0" in (head := source.head[:500]) or not head.lstrip().lower().startswith("solid"):
        if len(data) < 84:
            raise InputError(f"{source.name} is too short for an STL file")
        source.require_count(promised, held, "triangles")
        corners = np.frombuffer(data, _TRIANGLE, promised, 84)["corners"]
        return Table.of_matrix(source.name, corners.reshape(-1, 3), "xyz")
    lines = list(source.lines())
    if not lines[-1][1][0].lower().startswith("endsolid"):
        raise source.error(lines[-1][0], "the file ends before endsolid, so it is cut short")
    return table_of(
        source, ((n, words[1:]) for n, words in lines if words[0].lower() == "vertex"), "x y z", True
    )


def ply(source: Source) -> Table:
    loader = import_extra("trimesh.exchange.ply", "formats", "reading PLY")
    data = source.data
    if re.search(r"^format\s+ascii", source.head, re.MULTILINE):
        data = re.sub(r"\n\s*\n", "\n", source.text.strip()).encode() + b"\n"
    header, _, body = data.partition(b"end_header")
    counts = {name: int(count) for name, count in re.findall(rb"(?m)^element\s+(\S+)\s+(\d{1,99})", header)}
    if not counts.get(b"vertex"):
        raise InputError(f"{source.name} has no PLY header that promises vertices")
    promised, room = sum(counts.values()), body.count(b"\n") - 1 if b"format ascii" in header else len(body)
    source.require_count(promised, min(room, promised), "vertices and faces")
    with source.decoding("PLY"), warnings.catch_warnings(action="ignore"):
        found = loader.load_ply(io.BytesIO(data), fix_texture=False, skip_materials=True)["vertices"]
        vertices = np.array(found, np.float64).reshape(-1, 3)
    source.require_count(counts[b"vertex"], len(vertices), "vertices")
    return Table.of_matrix(source.name, vertices, "xyz")
