"""An experiment, as its file describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mebmodels.problems.base import Problem

Scale = Literal["quick", "full"]

COUNTS = ("iterations", "core_size", "kept", "solver_iterations", "cg_iterations", "preconditioner_rank")
MACHINE_MEASURES = ("seconds", "compile_seconds", "time_ratio", "memory_mb")
MEASURES = (
    "radius",
    "lower_bound",
    "gap",
    "error",
    "kept_percent",
    "tau",
    "mu_star",
    *COUNTS,
    *MACHINE_MEASURES,
)


@dataclass(frozen=True, eq=False)
class Row:
    """One line of a table: an instance, drawn anew for each repetition if it is random."""

    source: Literal["generator", "file", "sample"]
    name: str  # as the file gives it
    points: int
    dim: int
    eps: float | None
    options: Mapping[str, Any]  # of the generator, or of the reader
    vary: Mapping[str, list[Any]]  # a generator's options, with a value for each repetition
    kind: str
    not_dense: Problem | None = None  # a file's problem, if it is sparse or read in chunks

    @property
    def label(self) -> str:
        given = ",".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}:{given}" if given else self.name


@dataclass(frozen=True, eq=False)
class Column:
    """One method, under the paper's label."""

    label: str
    method: str
    measures: tuple[str, ...]
    eps: float | None
    max_iter: int | None
    time_limit: float
    generator: str | None  # in place of the row's
    about: str
    unavailable: str = ""  # why it cannot run on this machine


@dataclass(frozen=True)
class Selection:
    """Which rows a note, a claim or a panel is about. An empty list means any."""

    points: list[int] = field(default_factory=list)
    dim: list[int] = field(default_factory=list)
    eps: list[float] = field(default_factory=list)

    def has(self, row: Row) -> bool:
        return all(not wanted or getattr(row, name) in wanted for name, wanted in vars(self).items())


@dataclass(frozen=True)
class Note:
    """The cause of a difference from the paper."""

    text: str
    methods: list[str]
    measures: list[str]
    always: bool  # also on cells that agree
    should_read: float | None  # the value to judge against, in place of a misprint
    rows: Selection


@dataclass(frozen=True)
class Claim:
    """A statement of the paper: a quantity lies between two values in every selected row.

    The quantity is a measure of `method`, perhaps divided by that of `against`. With `growth`, it is the
    exponent with which that grows along `points` or `dim`.
    """

    text: str
    measure: str
    method: str
    against: str | None
    growth: str | None
    at_least: float
    at_most: float
    rows: Selection


@dataclass(frozen=True)
class Panel:
    x: str
    y: str
    title: str
    rows: Selection


@dataclass(frozen=True, eq=False)
class Experiment:
    """All of it at one scale. `rows` has every row; those in `left_out` are not run."""

    name: str
    folder: Path
    scale: Scale
    title: str
    paper: str
    about: str
    errata: list[str]
    rows: list[Row]
    columns: list[Column]
    left_out: frozenset[Row | Column]
    measures: list[str]  # in the order of the table
    baseline: str | None  # the label that `time_ratio` divides by
    seed: int
    repetitions: int
    paper_repetitions: int
    published: list[dict[str, str]]
    notes: list[Note]
    claims: list[Claim]
    panels: list[Panel]
    drawing: str | None  # a figure that comes from a formula, not from runs
    inputs: tuple[Path, ...] = ()  # the files that it is read from

    @property
    def is_figure(self) -> bool:
        return bool(self.panels or self.drawing)
