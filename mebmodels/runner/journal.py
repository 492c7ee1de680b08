"""Finished runs, one JSON line each, on disk as soon as they exist."""

import json
import os
from contextlib import suppress
from pathlib import Path

from mebmodels.errors import InputError
from mebmodels.runner.plan import Record, Run

FORMAT = 1


class Journal:
    """Lines are only appended. One that a crash cut short is passed over; the last for a key counts."""

    def __init__(self, folder: Path) -> None:
        self.records: dict[str, Record] = {}
        path = folder / ".runs.jsonl"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from error
        stored = path.read_bytes()
        for line in stored.splitlines():
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                if entry["format"] == FORMAT:
                    self.records[entry["key"]] = entry["record"]
        if stored and not stored.endswith(b"\n"):
            self._file.write(b"\n")

    def has(self, run: Run) -> bool:
        """A failed run is tried again: its cause may have been the machine's."""
        return self.records.get(run.key, {"status": "failed"})["status"] != "failed"

    def add(self, run: Run, record: Record) -> None:
        self._file.write(json.dumps({"format": FORMAT, "key": run.key, "record": record}).encode() + b"\n")
        self.records[run.key] = record

    def close(self) -> None:
        os.fsync(self._file.fileno())
        self._file.close()
