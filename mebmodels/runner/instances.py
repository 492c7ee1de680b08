"""An instance as a recipe, which any worker can turn into the same problem."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from mebmodels import datasets
from mebmodels.errors import InputError
from mebmodels.problems.base import Problem


class Instance(NamedTuple):
    source: str
    name: str  # a file's is its full path
    options: tuple[tuple[str, Any], ...]
    content: str = ""  # a file's hash

    @classmethod
    def of(cls, source: str, name: str, options: Mapping[str, Any], folder: Path) -> "Instance":
        frozen = tuple(sorted((k, tuple(v) if isinstance(v, list) else v) for k, v in options.items()))
        if source != "file":
            return cls(source, name, frozen)
        path = (folder / name).resolve()
        return cls(source, str(path), frozen, content_hash(path))

    def build(self) -> Problem:
        if self.source == "generator":
            return datasets.generate(self.name, **dict(self.options))
        if self.source == "sample":
            return datasets.sample(self.name)
        from mebmodels.readers import read

        if content_hash(Path(self.name)) != self.content:
            raise InputError(f"{Path(self.name).name} is not the file that the experiment started with")
        options: dict[str, Any] = {k: list(v) if isinstance(v, tuple) else v for k, v in self.options}
        return read(self.name, **options)


def content_hash(path: Path) -> str:
    """Of a file, or of all the files in a folder."""
    try:
        files = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
        return combined_hash(files)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def combined_hash(files: list[Path]) -> str:
    parts = [
        _file_hash(file, (status := file.stat()).st_ctime_ns, status.st_mtime_ns, status.st_size)
        for file in files
    ]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:20]


@lru_cache(maxsize=1024)
def _file_hash(path: Path, *_version: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
