"""Finished runs, one JSON line each, on disk as soon as they exist."""

import json
import logging
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mebmodels.errors import InputError
from mebmodels.runner.fields import conforms
from mebmodels.runner.inputs import INPUTS_FORM, are_unchanged
from mebmodels.runner.measures import MEASURES
from mebmodels.runner.plan import Record, Run

FORMAT = 1
JOURNAL = ".runs.jsonl"

_NUMBER = (int, float)
_STATUSES = ("optimal", "inaccurate", "iteration_limit", "time_limit", "failed", "done")
_NUMBERS = (*MEASURES, "eps", "exact_radius", "exact_objective", "reference_gap")

log = logging.getLogger("mebmodels")


class Journal:
    """Lines are only appended. One that a crash cut short is passed over; the last for a key counts."""

    def __init__(self, folder: Path) -> None:
        self.records: dict[str, Record] = {}
        self._path = folder / JOURNAL
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self._path.open("a+b", buffering=0)
            stored = self._path.read_bytes()
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from error
        self._take(stored.splitlines())
        if stored and not stored.endswith(b"\n"):
            self._append(b"\n")

    def forget_stale(self, runs: Iterable[Run]) -> None:
        """Drop the records of those runs whose code or files have changed since they were made."""
        for run in runs:
            record = self.records.get(run.key)
            if record and not are_unchanged(record.get("inputs", {}), run.inputs, run.folder):
                del self.records[run.key]

    def has(self, run: Run) -> bool:
        """A failed run is tried again: its cause may have been the machine's."""
        return self.records.get(run.key, {"status": "failed"})["status"] != "failed"

    def add(self, run: Run, record: Record) -> None:
        self._append(json.dumps({"format": FORMAT, "key": run.key, "record": record}).encode() + b"\n")
        self.records[run.key] = record

    def close(self) -> None:
        with self._file, suppress(OSError):
            os.fsync(self._file.fileno())

    def _take(self, lines: list[bytes]) -> None:
        damaged: dict[object, int] = {}
        for number, line in enumerate(lines, start=1):
            try:
                entry = json.loads(line)
            except (ValueError, RecursionError):
                continue
            if not conforms(entry, {"format": int, "key": str}):
                damaged[number] = number
            elif entry["format"] == FORMAT and _is_record(entry.get("record")):
                self.records[entry["key"]] = entry["record"]
                damaged.pop(entry["key"], None)
            elif entry["format"] == FORMAT:
                damaged[entry["key"]] = number
        if damaged:
            more = f", and {len(damaged) - 1} more," * (len(damaged) > 1)
            log.warning(f"{self._path}, line {min(damaged.values())}{more} is damaged; its run is made again")

    def _append(self, line: bytes) -> None:
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from error


def _is_record(record: object) -> bool:
    if not isinstance(record, dict) or record.get("status") not in _STATUSES:
        return False
    if record["status"] == "failed":  # it is tried again
        return conforms({"inputs": {}, **record}, {"message": str, "inputs": INPUTS_FORM})
    needed = ["radius", "error", "seconds"] if record["status"] in ("optimal", "inaccurate") else []
    numbers = dict.fromkeys([*needed, *record.keys() & _NUMBERS], _NUMBER)
    own = {"numbers": [str], "curve_passes": [_NUMBER]}
    if not conforms({"numbers": [], "curve_passes": [], **record}, own):
        return False
    numbers |= dict.fromkeys(record.get("numbers", []), _NUMBER)
    return conforms(
        {"message": "", "curve": [], "inputs": {}, **record},
        {"processor": str, "message": str, "curve": [[_NUMBER] * 3], "inputs": INPUTS_FORM, **numbers},
    )
