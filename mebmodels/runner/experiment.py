"""An experiment, as its file describes it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mebmodels.datasets.generators import is_random
from mebmodels.plumbing.arithmetic import Formula
from mebmodels.problems.base import Problem
from mebmodels.runner.instances import Instance, OwnGenerator
from mebmodels.runner.measures import MACHINE_MEASURES
from mebmodels.solving.spec import Spec

Scale = Literal["quick", "full"]

CAUSES = ("shown", "likely", "unknown")


@dataclass(frozen=True, eq=False)
class Row:
    """One line of a table: an instance, drawn anew for each repetition if it is random."""

    source: Literal["generator", "file", "sample", "problem"]
    name: str  # as the file gives it
    points: int
    dim: int
    eps: float | None
    options: Mapping[str, Any]  # of the generator, or of the reader
    vary: Mapping[str, list[Any]]  # a generator's options, with a value for each repetition
    kind: str
    not_dense: Problem | None = None  # a file's problem, if it is sparse or read in chunks
    title: str = ""  # in place of the name and options
    instance: Instance | None = None  # a file's or a sample's, which is the same in every repetition
    own: OwnGenerator | None = None

    @property
    def label(self) -> str:
        return self.title or self.recipe

    @property
    def recipe(self) -> str:
        """Its source and options, as text."""
        given = ",".join(f"{key}={value}" for key, value in self.options.items())
        return f"{self.name}:{given}" if given else self.name

    def is_that_of(self, cell: Mapping[str, str]) -> bool:
        """Return whether a line of published values is about this row. With a name, it needs no size."""
        if name := cell.get("instance"):
            given = [key for key in ("points", "dim", "eps") if cell[key] and getattr(self, key) is not None]
            return name == self.label and all(getattr(self, key) == float(cell[key]) for key in given)
        same_size = (self.points, self.dim) == (float(cell["points"]), float(cell["dim"]))
        return same_size and (self.eps is None or self.eps == float(cell["eps"] or "nan"))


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
    spec: Spec | None = None  # a method that was given as an object; `method` is then only its name
    of: "Column | None" = None  # the column that this one is a reading or a trial of. The rest is about those
    rows: frozenset[Row] = frozenset()
    seed: int | None = None
    repetitions: int | None = None
    is_trial: bool = False
    counter: str = ""  # an option of the method that is 1, 2, … in the repetitions
    family: str = ""  # the label in the file, if `vary` has made several columns of it
    varied: Mapping[str, Any] = field(default_factory=dict)  # the values that it has given this one

    @property
    def described(self) -> str:
        return f"{self.method} with {self.counter}=1, 2, …" if self.counter else self.method

    @property
    def is_timed(self) -> bool:
        return not set(self.measures).isdisjoint(MACHINE_MEASURES)

    def is_random_on(self, row: Row) -> bool:
        """Whether each repetition draws another instance."""
        if row.own and not self.generator:
            return "seed" in row.own.defaults
        return row.source == "generator" and is_random(self.generator or row.name)


@dataclass(frozen=True)
class Selection:
    """Which rows a note, a claim or a panel is about. An empty list means any."""

    points: list[int] = field(default_factory=list)
    dim: list[int] = field(default_factory=list)
    eps: list[float] = field(default_factory=list)
    label: list[str] = field(default_factory=list)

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
    cause: str
    trials: dict[str, list[Column]]  # by label: further runs, whose range shows the cause or fails to


@dataclass(frozen=True)
class Reading:
    """A setting that the paper does not state, and that was chosen because it fits."""

    name: str
    text: str
    tried: int  # alternatives, with this one
    columns: dict[str, Column]  # by the label that each is a reading of


@dataclass(frozen=True)
class Reversal:
    """Why one of some methods is faster here than one of some others, where the paper has it slower."""

    text: str
    faster: list[str]  # labels; an empty list means any
    slower: list[str]

    def is_about(self, faster: str, slower: str) -> bool:
        return faster in (self.faster or [faster]) and slower in (self.slower or [slower])


@dataclass(frozen=True)
class More:
    """Further repetitions of some rows and methods, at the full scale."""

    repetitions: int
    methods: list[str]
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
    at_least: float | Formula  # a formula in the row's eps, points and dim
    at_most: float | Formula
    rows: Selection
    why: str = ""  # shown if it does not hold


@dataclass(frozen=True)
class Panel:
    x: str  # points, dim, eps, or an option that some method varies
    y: str
    title: str
    rows: Selection


@dataclass(frozen=True, eq=False)
class Experiment:
    """An experiment file at one scale. `rows` has every row; those in `left_out` are not run."""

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
    page: str | None = None  # a report of its own, written from the runs
    found: str = ""  # what a full run showed, in a sentence or two
    readings: list[Reading] = field(default_factory=list)
    more: list[More] = field(default_factory=list)
    reversals: list[Reversal] = field(default_factory=list)
    symbols: Mapping[str, str] = field(default_factory=dict)  # the meaning of each that its texts use

    @property
    def all_columns(self) -> list[Column]:
        """The table's own columns, followed by those of its readings and trials."""
        read = [column for reading in self.readings for column in reading.columns.values()]
        tried = [column for note in self.notes for columns in note.trials.values() for column in columns]
        return self.columns + read + tried

    def repetitions_of(self, row: Row, column: Column) -> int:
        """Return how often a cell is run. A reading or a trial is run only where the paper has a figure."""
        if row in self.left_out or (column.of or column) in self.left_out:
            return 0
        if column.of and not (row in column.rows and self.compares(row, column.of, column.measures)):
            return 0
        if self.scale == "quick":
            return 0 if column.is_trial else self.repetitions
        label = (column.of or column).label
        more = (m.repetitions for m in self.more if m.rows.has(row) and label in (m.methods or [label]))
        return column.repetitions or max([self.repetitions, *more])

    def compares(self, row: Row, column: Column, measures: Collection[str]) -> bool:
        """Whether the paper has a figure for one of these measures that does not depend on the machine."""
        return any(
            cell["method"] == column.label
            and cell["measure"] in measures
            and cell["measure"] not in MACHINE_MEASURES
            and cell["published"]
            and row.is_that_of(cell)
            for cell in self.published
        )

    @property
    def is_figure(self) -> bool:
        return bool(self.panels or self.drawing)
