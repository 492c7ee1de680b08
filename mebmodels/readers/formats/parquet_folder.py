"""A folder of Parquet files as one problem, read a batch at a time in each pass."""

import operator
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from mebmodels.data.chunks import Block, Chunks, block_rows
from mebmodels.errors import InputError, import_extra, unknown
from mebmodels.plumbing.arrays import Vector
from mebmodels.problems.balls import Balls
from mebmodels.problems.base import Problem
from mebmodels.problems.points import Points
from mebmodels.problems.weighted import WeightedPoints
from mebmodels.readers.assemble import interpreted
from mebmodels.readers.cells import is_numeric
from mebmodels.readers.columns import Wanted, choose_columns
from mebmodels.readers.formats.parquet import from_arrow, require_modest_groups, with_geometry
from mebmodels.readers.lists import with_lists_spread
from mebmodels.readers.source import require_room
from mebmodels.readers.table import Table

_ROWS_TO_CHOOSE_BY = 1000


def read_folder(path: Path, wanted: Wanted) -> Problem | Table:
    """Rows are numbered through the files in the order of their paths. The first file settles the columns.

    Labels, groups, places and geometries need all the rows at once, so for those it is one table.
    """
    parts, size = [], 0
    for file in _files_in(path := path.absolute()):
        with _opened(file) as parquet:
            in_file = 0
            for group in range(parquet.num_row_groups):
                if rows := parquet.metadata.row_group(group).num_rows:
                    parts.append((file, _partitions(path, file), group, in_file, size))
                    in_file, size = in_file + rows, size + rows
    if not parts:
        raise InputError(f"{path} is empty: its Parquet files have no rows")
    table = _first_rows(str(path), *parts[0][:2])
    needs_all = wanted.labels is not None or wanted.by is not None or wanted.each or wanted.geo
    if needs_all or wanted.drop_missing or not _is_plain(table):
        return _whole(path, list(dict.fromkeys(part[0] for part in parts)))
    table = with_lists_spread(table)
    # A column of numbers that starts with missing values must not be dropped as empty.
    table.forms |= {
        c: "number" for c, cells in enumerate(table.columns) if is_numeric(cells) and table.form(c) == "empty"
    }
    names, choice = table.names or [], choose_columns(table, wanted)
    extra = choice.radii if choice.weights is None else choice.weights
    coordinates = [names[column] for column in choice.coordinates]
    column: Any = None if extra is None else names[extra]
    chunks = Chunks(
        (size, len(coordinates)), partial(_blocks, coordinates, column), parts, column, portable=True
    )
    if extra is None:
        return Points(chunks)
    return Balls(chunks, column) if choice.weights is None else WeightedPoints(chunks, column)


def _files_in(folder: Path) -> list[Path]:
    """Writers keep their bookkeeping and unfinished files under names that begin with _ or a dot."""
    files = [
        file.absolute()
        for file in sorted(folder.rglob("*"))
        if file.suffix.lower() in (".parquet", ".parq", ".pq")
        and file.is_file()
        and not any(part.startswith(("_", ".")) for part in file.relative_to(folder).parts)
    ]
    if not files:
        raise InputError(f"{folder} is a folder with no .parquet files; give a file, or a folder of those")
    return files


@contextmanager
def _opened(file: Path) -> Iterator[Any]:
    arrow = import_extra("pyarrow", "formats", "reading Parquet")
    module = import_extra("pyarrow.parquet", "formats", "reading Parquet")
    try:
        with module.ParquetFile(file, buffer_size=2**16, pre_buffer=False) as parquet:
            yield parquet
    except (OSError, arrow.ArrowException) as error:
        raise InputError(f"{file} cannot be read as Parquet: {error}") from error


def _partitions(folder: Path, file: Path) -> dict[str, str]:
    """A folder named year=2020 stands for a column that its files do not hold."""
    pairs = (part.partition("=") for part in file.parent.relative_to(folder).parts)
    return {
        unquote(key): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "")
        for key, sign, value in pairs
        if sign
    }


def _with_partitions(data: Any, partitions: dict[str, str]) -> Any:
    import pyarrow

    for name, value in partitions.items():
        if name not in data.schema.names:
            data = data.append_column(name, pyarrow.repeat(value, len(data)))
    return data


def _first_rows(name: str, file: Path, partitions: dict[str, str]) -> Table:
    with _opened(file) as parquet:
        require_modest_groups(lambda: file, str(file), file.stat().st_size, whole=False)
        batch = next(parquet.iter_batches(_ROWS_TO_CHOOSE_BY))
        return with_geometry(from_arrow(_with_partitions(batch, partitions), name), parquet)


def _is_plain(table: Table) -> bool:
    """Whether each row is one point, whose numbers stand in it as they are."""
    if table.crs is not None or any(table.form(c) in ("geometry", "nested") for c in table.irregular()):
        return False
    spread = with_lists_spread(table)
    before = list(spread.columns)
    after = interpreted(replace(spread, columns=list(before)), Wanted(totals="keep"))[0].columns
    return all(map(operator.is_, before, after))


def _whole(folder: Path, files: list[Path]) -> Table:
    import pyarrow

    pieces, size = [], 0
    for file in files:
        with _opened(file) as parquet:
            require_modest_groups(partial(str, file), str(file), file.stat().st_size, whole=True)
            pieces.append(_with_partitions(parquet.read(), _partitions(folder, file)))
            require_room(size := size + 4 * pieces[-1].nbytes, str(folder))
    with _opened(files[0]) as parquet:
        data = pyarrow.concat_tables(pieces, promote_options="permissive")
        return with_geometry(from_arrow(data, str(folder)), parquet)


def _blocks(
    coordinates: list[str],
    extra: str | None,
    file: Path,
    partitions: dict[str, str],
    group: int,
    in_file: int,
    first: int,
) -> Iterator[Block]:
    """One row group, which starts at row `in_file` of its file and row `first` of the whole."""
    names = {*coordinates, extra or coordinates[0]}
    names |= {re.split(r"[.\[]", name)[0] for name in names} | {name.rpartition("[")[0] for name in names}
    with _opened(file) as parquet:
        fields = [field for field in parquet.schema_arrow.names if field.strip() in names]
        if not group:
            require_modest_groups(lambda: file, str(file), file.stat().st_size, False, fields)
        used = {name: value for name, value in partitions.items() if name in names}
        for batch in parquet.iter_batches(block_rows(len(coordinates)), [group], fields):
            table = from_arrow(_with_partitions(batch, used), str(file))
            table.place, table.decimal = partial(_place, in_file), "."
            table = with_lists_spread(table) if any("[" in name for name in names) else table
            data = np.stack([_numbers(table, name) for name in coordinates]).T
            yield Block.starting_at(first, data, None if extra is None else _numbers(table, extra))
            in_file, first = in_file + len(data), first + len(data)


def _place(first: int, row: int) -> str:
    return f"row {first + row}"


def _numbers(table: Table, name: str) -> Vector:
    names = table.names or []
    if name not in names:
        raise next(iter(table.doubts.values()), None) or unknown("column", name, names, f"in {table.source}")
    values = table.numbers(names.index(name))
    if (missing := np.isnan(values)).any():
        raise table.cell_error(int(missing.argmax()), names.index(name), "a missing value (empty or NaN)")
    return values
