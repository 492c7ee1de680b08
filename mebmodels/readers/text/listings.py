"""What the text formats that list one point a line have in common."""

from collections.abc import Iterable, Sequence

from mebmodels.readers.names import AXES
from mebmodels.readers.source import Source
from mebmodels.readers.table import Table

Line = tuple[int, list[str]]


def table_of(source: Source, lines: Iterable[Line], names: Sequence[str], exact: bool = False) -> Table:
    """The first words of each line, under these names. Those named like axes are the coordinates."""
    rows = list(lines)
    for number, words in rows:
        if len(words) < len(names) or (exact and len(words) > len(names)):
            expected = " ".join(names[:12]).strip()
            cause = f"{len(words)} values where {len(names)} are expected"
            raise source.error(number, cause + f" ({expected})" * bool(expected))
    columns = [[words[column] for _, words in rows] for column in range(len(names))]
    axes = [column for column, name in enumerate(names) if name in AXES or not any(names)]
    return Table(source.name, list(names), columns, lambda row: f"line {rows[row][0]}", axes)
