"""A folder of Parquet files as one problem, read a batch at a time in each pass."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mebmodels.data.chunks import Block, Chunks, block_rows
from mebmodels.errors import InputError, import_extra, unknown
from mebmodels.plumbing.arrays import Vector
from mebmodels.problems.balls import Balls
from mebmodels.problems.base import Problem
from mebmodels.problems.points import Points
from mebmodels.problems.weighted import WeightedPoints
from mebmodels.readers.assemble import counts_rows
from mebmodels.readers.columns import Choice, Wanted, choose_columns
from mebmodels.readers.frames import from_frame
from mebmodels.readers.table import Table, is_numeric

_ROWS_TO_CHOOSE_BY = 1000


def read_folder(path: Any, columns: Any = None, weights: Any = None, radii: Any = None) -> Problem:
    """Rows are numbered through the files in the order of their paths. The first file settles the columns."""
    if weights is not None and radii is not None:
        raise InputError("give only one of --weights and --radii")
    parts, size = [], 0
    for file in _files_in(Path(path)):
        with _opened(file) as parquet:
            in_file = 0
            for group in range(parquet.num_row_groups):
                if rows := parquet.metadata.row_group(group).num_rows:
                    parts.append((file, group, in_file, size))
                    in_file, size = in_file + rows, size + rows
    if not parts:
        raise InputError(f"{path} is empty: its Parquet files have no rows")
    names, choice = _choose(str(path), parts[0][0], Wanted(columns, weights, radii))
    extra = choice.radii if choice.weights is None else choice.weights
    coordinates = [names[column] for column in choice.coordinates]
    column = None if extra is None else names[extra]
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


def _choose(source: str, file: Path, wanted: Wanted) -> tuple[list[str], Choice]:
    with _opened(file) as parquet:
        table = from_frame(next(parquet.iter_batches(_ROWS_TO_CHOOSE_BY)).to_pandas(), source)

    def kind(column: int) -> str:
        """A column of numbers that starts with missing values must not be dropped as empty."""
        return "number" if is_numeric(table.columns[column]) else table.kind(column)

    names, is_counter = table.names or [], partial(counts_rows, table)
    return names, choose_columns(source, names, kind, wanted, table.coordinates, is_counter, table.roles)


def _blocks(
    coordinates: list[str], extra: str | None, file: Path, group: int, in_file: int, first: int
) -> Iterator[Block]:
    """One row group, which starts at row `in_file` of its file and row `first` of the whole."""
    names = {*coordinates, extra or coordinates[0]}
    names |= {name.rpartition("[")[0] for name in names}  # the lists that positions were taken from
    with _opened(file) as parquet:
        fields = [field for field in parquet.schema_arrow.names if field.strip() in names]
        for batch in parquet.iter_batches(block_rows(len(coordinates)), [group], fields):
            table = from_frame(batch.to_pandas(), str(file))
            table.place, table.decimal = partial(_place, in_file), "."
            data = np.stack([_numbers(table, name) for name in coordinates]).T
            yield Block.starting_at(first, data, None if extra is None else _numbers(table, extra))
            in_file, first = in_file + len(data), first + len(data)


def _place(first: int, row: int) -> str:
    return f"row {first + row}"


def _numbers(table: Table, name: str) -> Vector:
    names = table.names or []
    if name not in names:
        raise unknown("column", name, names, f"in {table.source}")
    values = table.numbers(names.index(name), len(table))
    if (missing := np.isnan(values)).any():
        raise table.cell_error(int(missing.argmax()), names.index(name), "a missing value (empty or NaN)")
    return values
