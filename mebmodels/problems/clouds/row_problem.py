"""What points, balls and weighted points share as the user states them: rows, stored in one of three ways."""

from abc import abstractmethod
from typing import Any

from mebmodels.data.checks import as_matrix, require_finite
from mebmodels.data.chunks import as_chunks
from mebmodels.data.rows import Rows
from mebmodels.data.storage import Storage, mapping_of, storage_of
from mebmodels.problems.base import Problem
from mebmodels.problems.clouds.chunked_cloud import ChunkedCloud
from mebmodels.problems.clouds.cloud import Cloud


class RowProblem(Problem):
    """The values of chunked data are checked by the first pass of a solve, not here."""

    storage: Storage
    rows_type: type[Rows] = Rows

    def _store(
        self, values: Any, name: str, column: Any = None, column_name: str | None = None, check: bool = True
    ) -> Any:
        """The rows, checked as far as their storage allows. `column` is their radii or weights."""
        self.storage, self._mapped = storage_of(values), mapping_of(values) is not None
        if self.storage == "chunked":
            self._chunks = as_chunks(values, name, column, column_name)
        elif self.storage == "sparse":
            from mebmodels.data.sparse_rows import SparseRows, as_sparse

            values, self.rows_type = as_sparse(values, name), SparseRows
        else:
            values = as_matrix(values, name)
            if check:
                require_finite(values, name)
        self.size, self.dim = map(int, values.shape)
        return values

    @abstractmethod
    def _cloud(self) -> Cloud:
        """The scaled view of rows that are in memory."""

    def scaled(self) -> Any:
        if self.storage == "chunked":
            return ChunkedCloud(type(self), self._chunks)
        cloud = self._cloud()
        cloud.passes = 1 if self._mapped else None  # a small file stays in memory once it has been read
        return cloud
