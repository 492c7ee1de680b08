"""An output folder: the guard against overwriting, and the files that a document becomes."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mebmodels import plots
from mebmodels.errors import InputError
from mebmodels.plumbing import files
from mebmodels.plumbing.markup import csv_table
from mebmodels.reporting import html, latex, markdown
from mebmodels.reporting.document import Heading, Part, Picture, Table

if TYPE_CHECKING:
    import pandas as pd

SIGNATURE = "<!-- Written by mebmodels; a new run replaces this file. -->"
_TABLE_FORMS, _PICTURE_FORMS = ("csv", "md", "tex"), ("png", "pdf")


class Marker(NamedTuple):
    """The JSON file that shows a folder to be ours. It has the `format` and the `versions` that wrote it."""

    name: str
    writer: str  # as an error names it
    formats: Sequence[int]  # that this release reads

    def read(self, folder: Path) -> dict[str, Any] | None:
        """The marker's content, or None if it is absent or not ours. An unknown format is an error."""
        stored = read_json(folder / self.name)
        try:
            version, _ = stored["format"], stored["versions"]["mebmodels"]
        except (KeyError, TypeError):
            return None
        if version not in self.formats:
            raise InputError(
                f"{folder} has results in format {version}, but this release reads up to {max(self.formats)}"
            )
        return stored

    def write(self, folder: Path, content: dict[str, Any]) -> None:
        """Write the marker. Do so before any other file, so that an interrupted folder is known as ours."""
        files.write_text(folder / self.name, json.dumps(content, indent=2) + "\n")

    def require_room(
        self, folder: Path, names: Iterable[str], inputs: Iterable[Path], mend: bool | None = None
    ) -> None:
        """Refuse to replace a file that somebody else wrote, that a later release did, or that is an input.

        `mend` says whether a damaged marker may be replaced, if the user has that choice.
        """
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, where the results need a folder; choose another --out")
        files.require_writable(folder, folder=True)
        taken = [folder / name for name in (*names, self.name) if (folder / name).exists()]
        if taken and self.read(folder) is None:
            can_mend = mend is not None and folder / self.name in taken
            if not (can_mend and mend):
                damaged = f", or {self.name} is damaged, which --overwrite mends" * can_mend
                raise InputError(
                    f"{taken[0]} was not written by {self.writer}{damaged}; move it, or choose another --out"
                )
        files.require_apart(taken, inputs)
        for path in taken:
            files.require_writable(path)


def free_name(path: Path) -> Path:
    """Return the path, or one beside it if a folder or a file without our `SIGNATURE` is there."""
    while path.exists() and not is_signed(path):
        path = path.with_stem(path.stem + "-mebmodels")
    return path


def is_signed(path: Path) -> bool:
    """Whether this is a file that starts with our `SIGNATURE`."""
    return path.is_file() and SIGNATURE.encode() in path.read_bytes()[:200]


def read_json(path: Path) -> Any:
    """The file's content, or None if it is absent or damaged."""
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError, RecursionError):
        return None


def write_frame(path: Path, frame: "pd.DataFrame") -> None:
    """Write a DataFrame as CSV, without its index."""
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    files.write_text(path, csv_table(list(frame.columns), rows))


def files_of(tables: Sequence[str], pictures: Sequence[str], readme: str = "report.md") -> list[str]:
    """The names of all that `write_document` may write."""
    return [
        *("index.html", readme, "report.tex"),
        *(f"{name}.{suffix}" for name in tables for suffix in _TABLE_FORMS),
        *(f"{name}.{suffix}" for name in pictures for suffix in _PICTURE_FORMS),
    ]


def remove_outdated(folder: Path, name: str, suffixes: Iterable[str]) -> None:
    """Delete an earlier report's table or picture. Without all its forms it is somebody else's, and stays."""
    paths = [folder / f"{name}.{suffix}" for suffix in suffixes]
    if all(path.is_file() for path in paths):
        for path in paths:
            path.unlink()


def remove_others(
    folder: Path, tables: Iterable[str], pictures: Iterable[str], parts: Sequence[Part]
) -> None:
    """Delete those of these tables and pictures that the document lacks, lest they pass for part of it."""
    present = {part.name for part in parts if isinstance(part, Table | Picture)}
    for names, suffixes in (tables, _TABLE_FORMS), (pictures, _PICTURE_FORMS):
        for name in set(names) - present:
            remove_outdated(folder, name, suffixes)


def write_document(
    title: str, parts: Sequence[Part], folder: Path, readme: str = "report.md", menu: Sequence[Part] = ()
) -> None:
    """Write the document as HTML, Markdown and LaTeX, and each named table and picture by itself.

    Only the HTML page has the `menu`.
    """
    for part in parts:
        if isinstance(part, Table) and part.name:
            values = ([cell.text if cell.value is None else cell.value for cell in row] for row in part.rows)
            files.write_text(folder / f"{part.name}.csv", csv_table(part.names or part.full_header, values))
            files.write_text(folder / f"{part.name}.md", markdown.table(part) + "\n")
            files.write_text(folder / f"{part.name}.tex", "\n\n".join(latex.tabulars(part)) + "\n")
        elif isinstance(part, Picture) and part.figure:
            for suffix in _PICTURE_FORMS:
                plots.save(part.figure, folder / f"{part.name}.{suffix}", dpi=110)
                part.figure.set_layout_engine("none")  # laying it out is most of the time
    files.write_text(folder / readme, markdown.text([Heading(title, 1), *parts]))
    files.write_text(folder / "report.tex", latex.article(title, parts))
    files.write_text(folder / "index.html", html.page(title, [*menu, *parts], folder))
