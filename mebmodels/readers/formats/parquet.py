"""Parquet and GeoParquet files."""

import io
import json
from collections.abc import Collection
from typing import Any

from mebmodels.errors import import_extra
from mebmodels.readers.frames import from_frame
from mebmodels.readers.source import Source, require_modest
from mebmodels.readers.table import Table

_BATCH_BYTES = 2**26


def read(source: Source) -> Table:
    module = import_extra("pyarrow.parquet", "formats", "reading Parquet")
    with source.decoding("Parquet"):
        require_modest_groups(lambda: io.BytesIO(source.data), source.name, len(source.data), whole=True)
        file = module.ParquetFile(io.BytesIO(source.data))
        return with_geometry(from_arrow(file.read(), source.name), file)


def from_arrow(data: Any, name: str) -> Table:
    return from_frame(data.to_pandas(integer_object_nulls=True), name)


def with_geometry(table: Table, file: Any) -> Table:
    """GeoParquet names its geometry and the CRS in the metadata, and Parquet itself in the schema."""
    names = table.names or []
    if about := (file.metadata.metadata or {}).get(b"geo"):
        primary = (about := json.loads(about))["primary_column"]
        table.crs = about["columns"][primary].get("crs", "OGC:CRS84")
        if about["columns"][primary].get("encoding", "WKB").upper() == "WKB":
            table.geometry = names.index(primary)
        elif f"{primary}.x" in names:
            table.coordinates = [
                names.index(name) for axis in "xyz" if (name := f"{primary}.{axis}") in names
            ]
        return table
    for column in map(file.schema.column, range(len(file.schema))):
        if column.path in names and str(column.logical_type).startswith(("Geometry", "Geography")):
            crs = json.loads(column.logical_type.to_json()).get("crs") or "OGC:CRS84"
            table.geometry, table.crs = (
                names.index(column.path),
                crs.replace("srid:", "EPSG:") if isinstance(crs, str) else crs,
            )
            break
    return table


def require_modest_groups(
    opened: Any, name: str, size: int, whole: bool, fields: Collection[str] | None = None
) -> None:
    """Measure what the columns decode to, without decoding them: one long text may stand for a million.

    `opened()` gives the file. Unless it is read `whole`, numbers come in batches, and need no limit.
    """
    import pyarrow.compute as compute
    from pyarrow.parquet import ParquetFile

    total = 0
    with ParquetFile(opened()) as file:
        for group in range(file.num_row_groups):
            for chunk in map(file.metadata.row_group(group).column, range(file.metadata.num_columns)):
                path, is_text = chunk.path_in_schema, chunk.physical_type == "BYTE_ARRAY"
                if fields is not None and not any(
                    path == field or path.startswith(field + ".") for field in fields
                ):
                    continue
                total = total * whole + chunk.total_uncompressed_size
                if chunk.physical_type == "FIXED_LEN_BYTE_ARRAY":
                    total += chunk.num_values * max(c.length for c in file.schema if c.path == path)
                total += (
                    8
                    * chunk.num_values
                    * (whole or chunk.num_values > file.metadata.row_group(group).num_rows)
                )
                require_modest(total, size, name)
                if not is_text or chunk.num_values * chunk.total_uncompressed_size < _BATCH_BYTES // 64:
                    continue
                prefixed = "DELTA_BYTE_ARRAY" in chunk.encodings  # each text may repeat the one before
                if not (prefixed or chunk.has_dictionary_page):
                    continue
                rows = max(_BATCH_BYTES // chunk.total_uncompressed_size, 1) if prefixed else 2**20
                with ParquetFile(opened(), read_dictionary=None if prefixed else [path]) as texts:
                    for batch in texts.iter_batches(rows, [group], [path]):
                        cells = _leaves(batch.column(0))
                        if not prefixed and hasattr(cells, "dictionary"):
                            total += (
                                compute.sum(
                                    compute.binary_length(cells.dictionary).take(cells.indices)
                                ).as_py()
                                or 0
                            )
                        else:
                            total += cells.nbytes
                        require_modest(total, size, name)


def _leaves(cells: Any) -> Any:
    while cells.type.num_fields:
        cells = (
            cells.field(cells.type.num_fields - 1) if str(cells.type).startswith("struct") else cells.values
        )
    return cells
