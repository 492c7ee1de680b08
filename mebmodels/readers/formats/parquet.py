"""Parquet files."""

import io

from mebmodels.errors import import_extra
from mebmodels.readers.frames import from_frame
from mebmodels.readers.source import Source, require_room
from mebmodels.readers.table import Table


def read(source: Source) -> Table:
    module = import_extra("pyarrow.parquet", "formats", "reading Parquet")
    with source.decoding("Parquet"):
        file = module.ParquetFile(io.BytesIO(source.data))
        require_room(8 * file.metadata.num_rows * file.metadata.num_columns, source.name)
        return from_frame(file.read().to_pandas(), source.name)
