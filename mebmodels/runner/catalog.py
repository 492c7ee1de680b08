"""The experiments that ship with the package: the papers', named PAPER-NUMBER, and our own study."""

from collections.abc import Iterable
from pathlib import Path

from mebmodels.errors import unknown

_PACKAGE = Path(__file__).parents[1]


def bundled() -> dict[str, Path]:
    """By name. A wheel has them inside the package, and a checkout beside it."""
    folder = (
        _PACKAGE / "experiments" if (_PACKAGE / "experiments").is_dir() else _PACKAGE.parent / "experiments"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def select(names: Iterable[str]) -> list[Path]:
    """A paper's name means all of its experiments, and no name means those of all the papers."""
    files, chosen = bundled(), list[Path]()
    papers = dict.fromkeys(name.split("-")[0] for name in files)
    for wanted in names:
        if not (
            found := [path for name, path in files.items() if wanted.lower() in (name, name.split("-")[0])]
        ):
            raise unknown("experiment", wanted, [*files, *papers])
        chosen += found
    return list(dict.fromkeys(chosen or [path for name, path in files.items() if "-" in name]))
